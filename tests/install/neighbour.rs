//! Another Rust library in the same host, with its own allocator symbols and unwinding.

#[no_mangle]
pub extern "C" fn neighbour_catches(index: usize) -> bool {
    std::panic::catch_unwind(|| vec![0_u8; index / 2][index]).is_err()
}
