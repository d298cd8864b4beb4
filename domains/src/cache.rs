//! Hints to the processor's cache. They change no result.

/// The bytes that the cache fetches at a time.
pub const LINE: usize = 64;

/// Starts to fetch a value, and does not wait for it.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<u8>();
    for line in 0..size_of::<T>().div_ceil(LINE) {
        branches::prefetch_read_data::<u8, 0>(start.wrapping_add(line * LINE));
    }
}

/// The same for the first line of a table's entry. A position beyond the table does no harm, so it is not checked.
#[inline(always)]
pub fn prefetch_at<T>(table: &[T], position: usize) {
    branches::prefetch_read_data::<T, 0>(table.as_ptr().wrapping_add(position));
}

/// The same for all of a list.
#[inline(always)]
pub fn prefetch_all<T>(list: &[T]) {
    for line in 0..size_of_val(list).div_ceil(LINE) {
        branches::prefetch_read_data::<u8, 0>(list.as_ptr().cast::<u8>().wrapping_add(line * LINE));
    }
}
