//! Our structs against what bindgen makes of the headers.

use super::{
    any_crc, codec, config, device, engine, fits, health, layer, migrate, mount, nand, scrub,
};
use crate::layer::Health;
use crate::layer::mirror::MirrorState;
use crate::mount::{Findings, Guard, Reader};
use core::mem::offset_of;

#[allow(clippy::all, clippy::undocumented_unsafe_blocks, dead_code)]
#[allow(non_camel_case_types, non_snake_case, non_upper_case_globals)]
mod c {
    include!(concat!(env!("OUT_DIR"), "/bindings.rs"));
}

fn size_of_field<S, F>(_: fn(&S) -> &F) -> usize {
    size_of::<F>()
}

/// Asserts that each field has the same offset and size in both structs.
macro_rules! same_fields {
    ($ours:ty, $theirs:ty: $($field:ident)*) => {$(
        assert_eq!(
            (offset_of!($ours, $field), size_of_field(|it: &$ours| &it.$field)),
            (offset_of!($theirs, $field), size_of_field(|it: &$theirs| &it.$field)),
            stringify!($theirs, $field),
        );
    )*};
}

/// The same, and that the header has no other field.
macro_rules! same_struct {
    ($ours:ty, $theirs:path: $($field:ident)*) => {
        same_fields!($ours, $theirs: $($field)*);
        let $theirs { $($field: _),* } = Default::default();
        assert!(fits::<$ours, $theirs>() && fits::<$theirs, $ours>(), stringify!($theirs));
    };
}

#[test]
fn the_structs_that_c_fills_in_are_laid_out_as_the_headers_say() {
    same_struct!(config::Config, c::eccbd_config:
        code code_size check_size correction blank crc engine engine_context buffer buffer_size
        unit_size flags verify_tolerance rereads health on_event event_context mirror);
    same_struct!(device::Callbacks, c::eccbd_device:
        context read prog erase sync read_size prog_size block_size block_count);
    same_struct!(nand::Callbacks, c::eccbd_nand_chip:
        context read prog erase page_size spare_size pages_per_block block_count flags read_raw);
    same_struct!(any_crc::Parameters, c::eccbd_crc:
        tables width notation polynomial init final_xor bit_order unchecked_limits);
    same_struct!(engine::CRoutine, c::eccbd_routine: update);
    same_struct!(engine::CHook, c::eccbd_hook: remainder context);
    same_struct!(migrate::Migration, c::eccbd_migration:
        buffer buffer_size from on_progress context outcome blocks_lacking);
}

#[test]
fn the_structs_that_c_reads_are_laid_out_as_the_headers_say() {
    same_struct!(health::CEvent, c::eccbd_event: kind block offset bits);
    same_fields!(Health, c::eccbd_health:
        corrected_codewords corrected_bits worst_codeword_bits uncorrectable_codewords damaged
        torn_or_last in_unreadable_blocks refused_programs);
    same_fields!(codec::Summary, c::eccbd_t: rule hint corrects detects);
    same_fields!(codec::Summary, c::eccbd_codec_t: rule hint corrects detects);
    same_fields!(layer::State, c::eccbd_t: context mirror);
    same_fields!(MirrorState, c::eccbd_mirror_state: sides flaws rebuilt_blocks was_split);
    let sizes = [0, 4].map(|offset| offset_of!(codec::Summary, sizes) + offset);
    let of_layer =
        [offset_of!(c::eccbd_t, unit_data_size), offset_of!(c::eccbd_t, block_data_size)];
    let of_codec =
        [offset_of!(c::eccbd_codec_t, data_size), offset_of!(c::eccbd_codec_t, check_size)];
    assert_eq!((of_layer, of_codec), (sizes, sizes));
}

#[test]
fn our_state_fits_the_room_that_the_headers_leave() {
    assert!(fits::<layer::State, c::eccbd_t>());
    assert!(fits::<codec::State, c::eccbd_codec_t>());
    assert!(fits::<any_crc::Tables, c::eccbd_crc_tables_t>());
    assert!(fits::<Health, c::eccbd_health>());
}

#[test]
fn what_the_mount_and_the_scrub_share_with_their_shims_is_laid_out_as_the_headers_say() {
    same_struct!(scrub::CAction, c::eccbd_private_action: data kind number id pair);
    same_fields!(scrub::Pass, c::eccbd_private_pass:
        act link buffer cache_size path_size path_start worst_bits lost_offset);
    assert!(fits::<scrub::Pass, c::eccbd_private_pass>());
    same_struct!(crate::scrub::Summary, c::eccbd_scrub_summary:
        codewords_checked codewords_corrected codewords_lost worst_codeword_bits files_damaged
        files_erased directories_damaged directories_restored directories_repaired sides);
    same_struct!(Findings, c::eccbd_findings:
        torn mended rolled_back refusals damaged_pair restored repaired files_cut);
    same_struct!(Reader, c::eccbd_private_reader: partner may_stop_short has_pointers);
    type Link = c::eccbd_private_link;
    let ours = [
        offset_of!(Guard, block_count),
        offset_of!(Guard, last_read),
        offset_of!(Guard, may_be_walking),
    ];
    let theirs = [
        offset_of!(Link, block_count),
        offset_of!(Link, last_read),
        offset_of!(Link, may_be_walking),
    ];
    assert_eq!(ours.map(|it| it + offset_of!(mount::Link, guard)), theirs);
}
