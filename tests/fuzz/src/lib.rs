//! The parts of the command that read untrusted bytes, and media to give the library.

#![allow(clippy::len_without_is_empty, reason = "these modules are public only to the targets")]

pub mod forge;

macro_rules! command_modules {
    ($($name:ident: $path:literal,)*) => {$(
        #[path = $path]
        pub mod $name;
    )*};
}

command_modules! {
    chip: "../../../src/bin/eccbd/chip.rs",
    codes: "../../../src/bin/eccbd/codes.rs",
    crc_names: "../../../src/bin/eccbd/crc_names.rs",
    dump: "../../../src/bin/eccbd/dump/mod.rs",
    image: "../../../src/bin/eccbd/image/mod.rs",
    layout: "../../../src/bin/eccbd/layout.rs",
    names: "../../../src/bin/eccbd/commands/unpack/names.rs",
    size: "../../../src/bin/eccbd/size.rs",
    terminal: "../../../src/bin/eccbd/terminal.rs",
}
