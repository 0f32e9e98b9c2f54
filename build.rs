//! Compiles littlefs for the command and for the tests. Does nothing for the bare library.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(any(feature = "cli", feature = "_tests"))]
    littlefs::build();
}

#[cfg(any(feature = "cli", feature = "_tests"))]
mod littlefs {
    use std::collections::BTreeSet;
    use std::path::{Path, PathBuf};
    use std::process::Command;
    use std::{env, fs};

    pub fn build() {
        let littlefs = find();
        println!("cargo::rustc-env=ECCBD_LITTLEFS_DIR={}", littlefs.display());
        #[cfg(feature = "cli")]
        Library::new("eccbd_cli", &littlefs, &["src/bin/eccbd/littlefs"]).compile();
        #[cfg(feature = "_tests")]
        {
            let library = Library::new("eccbd_test", &littlefs, &["csrc", "tests/c/support"]);
            library.compile();
            library.generate_bindings();
        }
    }

    /// The folder of littlefs's sources; vendor/README.md gives the order of the search.
    fn find() -> PathBuf {
        println!("cargo::rerun-if-env-changed=LITTLEFS_DIR");
        let vendored = package().join("vendor/littlefs");
        let folder = match env::var_os("LITTLEFS_DIR") {
            Some(folder) => folder.into(),
            None if vendored.join("lfs.c").exists() => vendored,
            None => pinned(&["--offline"])
                .or_else(|_| pinned(&[]))
                .unwrap_or_else(|why| panic!("set LITTLEFS_DIR to littlefs's sources: {why}")),
        };
        assert!(folder.join("lfs.c").exists(), "{} holds no lfs.c", folder.display());
        println!("cargo::rerun-if-changed={}", folder.join("lfs.c").display());
        folder
    }

    /// The copy inside the littlefs2-sys package, whose checksum Cargo.lock pins.
    fn pinned(flags: &[&str]) -> Result<PathBuf, Box<dyn std::error::Error>> {
        let output = Command::new(env::var("CARGO")?)
            .args(["metadata", "--format-version=1", "--locked", "--all-features"])
            .args(["--filter-platform", &env::var("TARGET")?])
            .args(flags)
            .output()?;
        if !output.status.success() {
            return Err(String::from_utf8_lossy(&output.stderr).into());
        }
        let metadata: serde_json::Value = serde_json::from_slice(&output.stdout)?;
        let mut packages = metadata["packages"].as_array().into_iter().flatten();
        let manifest = (packages.find(|package| package["name"] == "littlefs2-sys"))
            .and_then(|package| package["manifest_path"].as_str())
            .ok_or("cargo metadata lists no littlefs2-sys")?;
        Ok(Path::new(manifest).with_file_name("littlefs"))
    }

    fn package() -> PathBuf {
        env::var_os("CARGO_MANIFEST_DIR").expect("Cargo sets CARGO_MANIFEST_DIR").into()
    }

    fn out_dir() -> PathBuf {
        env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR").into()
    }

    /// littlefs, with its asserts on, and the C files of some folders of ours. Its symbols get a
    /// prefix, because two copies of littlefs in one program clash without a word from the linker.
    struct Library {
        name: &'static str,
        littlefs: PathBuf,
        folders: Vec<PathBuf>,
        flags: Vec<String>,
    }

    impl Library {
        fn new(name: &'static str, littlefs: &Path, folders: &[&str]) -> Self {
            let folders: Vec<_> = folders.iter().map(|folder| package().join(folder)).collect();
            let renames = out_dir().join(format!("{name}_renames.h"));
            fs::write(&renames, rename_pragmas(name, littlefs)).expect("OUT_DIR is writable");

            let mut flags = vec!["-include".to_owned(), renames.display().to_string()];
            flags.extend(["-std=gnu99", "-DLFS_MULTIVERSION"].map(String::from));
            flags.extend(["DEBUG", "WARN", "ERROR"].map(|level| format!("-DLFS_NO_{level}")));
            flags.push(format!("-I{}", littlefs.display()));
            for folder in &folders {
                println!("cargo::rerun-if-changed={}", folder.display());
                flags.push(format!("-I{}", folder.display()));
                // A folder's prelude.h comes before every file, littlefs's too.
                let prelude = folder.join("prelude.h");
                if prelude.exists() {
                    flags.extend(["-include".to_owned(), prelude.display().to_string()]);
                }
            }
            Self { name, littlefs: littlefs.to_owned(), folders, flags }
        }

        fn files(&self, extension: &str) -> BTreeSet<PathBuf> {
            let entries = self.folders.iter().flat_map(fs::read_dir).flatten().flatten();
            let paths = entries.map(|entry| entry.path());
            paths.filter(|path| path.extension().is_some_and(|e| e == extension)).collect()
        }

        fn compile(&self) {
            let mut build = cc::Build::new();
            build.flags(&self.flags).warnings(true).extra_warnings(true);
            // A newer compiler's warnings must not stop a user from installing the command.
            build.warnings_into_errors(cfg!(feature = "_tests"));
            build.files(["lfs.c", "lfs_util.c"].map(|file| self.littlefs.join(file)));
            build.files(self.files("c")).compile(self.name);
        }

        #[cfg(feature = "_tests")]
        fn generate_bindings(&self) {
            let headers = [self.littlefs.join("lfs.h")].into_iter().chain(self.files("h"));
            let headers = headers.filter(|header| !header.ends_with("eccbd_lfs2.h"));
            let bindings = bindgen::builder()
                .headers(headers.map(|header| header.display().to_string()))
                .clang_args(&self.flags)
                .allowlist_item("(lfs|LFS|eccbd|ECCBD|ramcrc32bd|ramrsbd|test|TEST)(_.*)?")
                .derive_default(true)
                .prepend_enum_name(false)
                .generate_comments(false)
                .wrap_unsafe_ops(true)
                .generate()
                .expect("the headers parse");
            // This bindgen, which littlefs2-sys also builds, predates edition 2024.
            let text = bindings.to_string().replace("extern \"C\" {", "unsafe extern \"C\" {");
            fs::write(out_dir().join("bindings.rs"), text).expect("OUT_DIR is writable");
        }
    }

    /// One pragma for each function that lfs.h declares, and one for the CRC.
    fn rename_pragmas(prefix: &str, littlefs: &Path) -> String {
        let header = fs::read_to_string(littlefs.join("lfs.h")).expect("littlefs has an lfs.h");
        let declarations = header.lines().filter(|line| line.starts_with(char::is_alphabetic));
        let names = declarations
            .filter_map(|line| line.split_once('(')?.0.rsplit([' ', '*']).next())
            .filter(|name| name.starts_with("lfs_"));
        let pragma = |name: &str| format!("#pragma redefine_extname {name} {prefix}_{name}\n");
        names.chain(["lfs_crc"]).map(pragma).collect()
    }
}
