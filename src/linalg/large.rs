//! Arrays that grow with the problem. If the system refuses one, the call ends with a `Refusal`.
//!
//! They come straight from the system, so as not to use up the reserve. A `Vec` can own them all the
//! same, since the library's allocator only hands on the system's blocks.

use super::reserve::require_full;
use crate::refusal::Refusal;
use std::alloc::{GlobalAlloc, Layout, System};

const FIRST_CAPACITY: usize = 8;

/// A block for `len` items, which are not none, from `ask`.
fn granted<T>(len: usize, ask: impl FnOnce(Layout) -> *mut u8) -> *mut T {
    const { assert!(size_of::<T>() > 0) };
    let bytes = len.saturating_mul(size_of::<T>());
    require_full(bytes);
    match Layout::array::<T>(len).map(ask) {
        Ok(block) if !block.is_null() => block.cast(),
        _ => Refusal::Bytes(bytes).unwind(),
    }
}

pub fn zeros(len: usize) -> Vec<f64> {
    if len == 0 {
        return Vec::new();
    }
    // SAFETY: the block has the layout of `len` doubles, and zero bits are a double.
    unsafe { Vec::from_raw_parts(granted(len, |layout| System.alloc_zeroed(layout)), len, len) }
}

/// Makes room for `len` items in all.
pub fn reserve<T>(items: &mut Vec<T>, len: usize) {
    if len <= items.capacity() {
        return;
    }
    // A little more than before, so that repeated growth takes linear time.
    let capacity = len.max(items.capacity() + items.capacity() / 4);
    let (old, own) = (
        items.as_mut_ptr().cast(),
        Layout::array::<T>(items.capacity()),
    );
    // SAFETY: the new size is not zero. A `Vec` with a capacity owns a block of this layout, which
    // stays as it is if the system refuses.
    let block = granted::<T>(capacity, |layout| unsafe {
        match own {
            Ok(own) if own.size() > 0 => System.realloc(old, own, layout.size()),
            _ => System.alloc(layout),
        }
    });
    // SAFETY: the items have moved to the new block, and the old `Vec` is overwritten unread.
    unsafe { std::ptr::write(items, Vec::from_raw_parts(block, items.len(), capacity)) };
}

pub fn resize<T: Clone>(items: &mut Vec<T>, len: usize, value: T) {
    reserve(items, len);
    items.resize(len, value);
}

pub fn filled<T: Clone>(value: T, len: usize) -> Vec<T> {
    let mut items = Vec::new();
    resize(&mut items, len, value);
    items
}

pub fn copy<T: Copy>(source: &[T]) -> Vec<T> {
    let mut items = Vec::new();
    reserve(&mut items, source.len());
    items.extend_from_slice(source);
    items
}

pub fn extend<T>(items: &mut Vec<T>, more: impl IntoIterator<Item = T>) {
    let more = more.into_iter();
    let (least, most) = more.size_hint();
    reserve(items, items.len().saturating_add(least));
    if most == Some(least) {
        return items.extend(more);
    }
    for item in more {
        push(items, item);
    }
}

pub fn push<T>(items: &mut Vec<T>, item: T) {
    if items.len() == items.capacity() {
        reserve(items, (2 * items.len()).max(FIRST_CAPACITY));
    }
    items.push(item);
}

pub fn collect<T>(source: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::new();
    extend(&mut items, source);
    items
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::panic::{AssertUnwindSafe, catch_unwind};

    #[test]
    fn a_refused_array_keeps_its_items() {
        let mut items = collect((0..1000).filter(|n| n % 2 == 0));
        for len in [usize::MAX, usize::MAX / 16] {
            let refused = catch_unwind(AssertUnwindSafe(|| resize(&mut items, len, 0)));
            assert!(refused.unwrap_err().is::<Refusal>());
            assert!(items.iter().copied().eq((0..1000).step_by(2)));
        }
    }
}
