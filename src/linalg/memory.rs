//! How much memory the machine has.

/// In bytes; infinite if the system will not say.
pub fn physical_memory() -> f64 {
    // SAFETY: `sysconf` takes no pointers.
    let (pages, size) = unsafe {
        (
            libc::sysconf(libc::_SC_PHYS_PAGES),
            libc::sysconf(libc::_SC_PAGESIZE),
        )
    };
    if pages > 0 && size > 0 {
        pages as f64 * size as f64
    } else {
        f64::INFINITY
    }
}
