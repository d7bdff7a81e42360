//! Operations on distributed vectors.

use crate::parallel::Communicator;
use multiversion::multiversion;

/// Dot products go through their vectors in blocks of this many numbers, which stay in the fastest cache for all pairs.
const BLOCK: usize = 512;
/// A dot product keeps this many partial sums, so that it vectorises and gives the same bits on every instruction set.
const LANES: usize = 16;

/// Several dot products with one pass over memory and one reduction over the ranks. Collective.
pub fn dots<const N: usize>(communicator: &Communicator, pairs: [(&[f64], &[f64]); N]) -> [f64; N] {
    let mut sums = local_dots(pairs);
    communicator.sum(&mut sums);
    sums
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512dq+avx512vl", "x86_64+avx2+fma"))]
fn local_dots<const N: usize>(pairs: [(&[f64], &[f64]); N]) -> [f64; N] {
    let length = pairs[0].0.len();
    let mut sums = [0.0; N];
    for start in (0..length).step_by(BLOCK) {
        let block = start..length.min(start + BLOCK);
        for (sum, (a, b)) in sums.iter_mut().zip(pairs) {
            *sum += dot(&a[block.clone()], &b[block.clone()]);
        }
    }
    sums
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut lanes = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        (0..LANES).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

pub fn norm(communicator: &Communicator, x: &[f64]) -> f64 {
    dots(communicator, [(x, x)])[0].sqrt()
}

/// y += factor * x.
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

pub fn scale(x: &mut [f64], factor: f64) {
    x.iter_mut().for_each(|x| *x *= factor);
}

/// `N` vectors of `length` numbers with any content, from a pool that keeps them between solves.
pub fn borrow<const N: usize>(pool: &mut Vec<Vec<f64>>, length: usize) -> &mut [Vec<f64>; N] {
    if pool.len() < N {
        pool.resize_with(N, Vec::new);
    }
    pool[..N].iter_mut().for_each(|vector| vector.resize(length, 0.0));
    pool.first_chunk_mut().expect("the pool was just filled")
}
