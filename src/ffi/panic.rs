//! The static library's panic handler, which turns a reachable panic into a link error.

unsafe extern "C" {
    /// Defined nowhere. The optimiser drops this reference once it has proved that nothing
    /// can panic.
    fn eccbd_panic_is_reachable() -> !;
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    // SAFETY: a program links only if this call is gone, or if it defines the function as
    // docs/firmware.md describes.
    unsafe { eccbd_panic_is_reachable() }
}
