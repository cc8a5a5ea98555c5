//! Copies between shapes, and to and from the host's layout.

use super::Shape;

/// Copies the modes that both shapes have, and zeroes the rest of `out`.
pub fn copy_overlap(from: Shape, input: &[f64], to: Shape, out: &mut [f64]) {
    let members = input.chunks_exact(from.member_len());
    for (input, out) in members.zip(out.chunks_exact_mut(to.member_len())) {
        copy_slab(from.dimension - 1, &from, input, &to, out);
    }
}

fn copy_slab(axis: usize, from: &Shape, input: &[f64], to: &Shape, out: &mut [f64]) {
    let common = from.extents[axis].min(to.extents[axis]);
    let (from_step, to_step) = (from.stride(axis), to.stride(axis));
    if axis == 0 {
        out[..common].copy_from_slice(&input[..common]);
    } else {
        for (input, out) in input.chunks(from_step).zip(out.chunks_mut(to_step)) {
            copy_slab(axis - 1, from, input, to, out);
        }
    }
    out[common * to_step..].fill(0.0);
}

/// Drops the padding and interleaves the real and imaginary parts.
pub fn to_host(shape: Shape, data: &[f64], host: &mut [f64]) {
    let (parts, len) = (shape.layout.parts(), shape.extents[0]);
    let host_rows = host[..shape.host_len()].chunks_exact_mut(parts * len);
    for (start, host) in row_starts(shape).zip(host_rows) {
        for part in 0..parts {
            let row = &data[start + part * shape.plane_len()..][..len];
            host.chunks_exact_mut(parts)
                .zip(row)
                .for_each(|(host, value)| host[part] = *value);
        }
    }
}

/// The inverse of `to_host`; the padding becomes zero.
pub fn from_host(shape: Shape, host: &[f64], data: &mut [f64]) {
    let (parts, len) = (shape.layout.parts(), shape.extents[0]);
    let host_rows = host[..shape.host_len()].chunks_exact(parts * len);
    for (start, host) in row_starts(shape).zip(host_rows) {
        for part in 0..parts {
            let row = &mut data[start + part * shape.plane_len()..][..shape.row_len()];
            row.iter_mut()
                .zip(host.chunks_exact(parts))
                .for_each(|(value, host)| *value = host[part]);
            row[len..].fill(0.0);
        }
    }
}

/// Where the rows of the real parts start.
fn row_starts(shape: Shape) -> impl Iterator<Item = usize> {
    let fields = (0..shape.layout.fields).map(move |field| field * shape.field_len());
    fields.flat_map(move |start| (start..start + shape.plane_len()).step_by(shape.row_len().max(1)))
}
