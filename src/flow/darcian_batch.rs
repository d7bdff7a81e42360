//! Many Darcian fluxes at once, with the same bits as [`darcian::flux`] gives for each.
//!
//! Downward flow takes a long chain of divisions. So such fluxes are sorted by their formula, and each formula then runs
//! over its own list with vector instructions.

use super::darcian::{self, LEVEL_TOLERANCE, WithSlope};
use super::face_mean::Flux;
use super::lanes::{Lanes, whole_vectors};
use super::state::State;
use crate::soil::KirchhoffPotential;
use bytemuck::{Pod, Zeroable};
use multiversion::multiversion;

/// What the flow down into wetter soil depends on.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct IntoWetter {
    kr: f64,
    dkr: f64,
    at_rest: WithSlope,
    height: f64,
    head_drop: f64,
}

/// What the flow down into drier soil depends on.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct IntoDrier {
    upper: State,
    lower: State,
    air_entry: f64,
}

#[derive(Clone, Copy)]
enum List {
    IntoWetter,
    IntoDrier,
    /// Every other flux is cheap, and is worked out at once.
    Other,
}

/// Where a flux will be found.
#[derive(Clone, Copy)]
pub struct Ticket {
    list: List,
    lane: u8,
}

impl Default for Ticket {
    fn default() -> Self {
        Self { list: List::Other, lane: 0 }
    }
}

/// Holds up to [`LANES`](super::lanes::LANES) fluxes.
#[derive(Default)]
pub struct DarcianBatch {
    into_wetter: Lanes<IntoWetter, 6>,
    into_drier: Lanes<IntoDrier, 13>,
    /// The length of each list, and its results.
    counts: [usize; 3],
    fluxes: [Lanes<Flux, 4>; 3],
}

impl DarcianBatch {
    /// Asks for the flux from `first` to a second point with the head `h` and the elevation `z`. The whole state there is
    /// worked out only if the flux needs it.
    #[inline(always)]
    pub fn push(
        &mut self,
        kirchhoff: &KirchhoffPotential,
        peclet_over_6: f64,
        first: &State,
        (h, z): (f64, f64),
        second: impl FnOnce() -> State,
    ) -> Ticket {
        let (height, air_entry) = (first.z - z, kirchhoff.air_entry);
        let head_drop = (first.h - h) + height;
        let is_downward =
            (height >= LEVEL_TOLERANCE) & (head_drop > 0.0) & ((first.h < air_entry) | (h < air_entry));
        if is_downward & (first.h < h) {
            return self.push_into_wetter(kirchhoff, peclet_over_6, first, height, head_drop);
        }
        let second = second();
        if is_downward {
            return self.push_into_drier(air_entry, first, &second);
        }
        self.push_other(kirchhoff, peclet_over_6, *first, second)
    }

    /// Asks for a flux that is known to go down from the `upper` point to the `lower`, through unsaturated soil.
    #[inline(always)]
    pub fn push_downward(
        &mut self,
        kirchhoff: &KirchhoffPotential,
        peclet_over_6: f64,
        upper: &State,
        lower: &State,
    ) -> Ticket {
        if upper.h < lower.h {
            self.push_into_wetter(
                kirchhoff,
                peclet_over_6,
                upper,
                upper.z - lower.z,
                upper.head_drop_to(lower),
            )
        } else {
            self.push_into_drier(kirchhoff.air_entry, upper, lower)
        }
    }

    #[inline(always)]
    fn push_into_wetter(
        &mut self,
        kirchhoff: &KirchhoffPotential,
        peclet_over_6: f64,
        upper: &State,
        height: f64,
        head_drop: f64,
    ) -> Ticket {
        let ticket = self.next(List::IntoWetter);
        let at_rest = darcian::hydrostatic_mean_kr(kirchhoff, upper, height, peclet_over_6);
        self.into_wetter
            .set(ticket.lane.into(), IntoWetter { kr: upper.kr, dkr: upper.dkr, at_rest, height, head_drop });
        ticket
    }

    #[inline(always)]
    fn push_into_drier(&mut self, air_entry: f64, upper: &State, lower: &State) -> Ticket {
        let ticket = self.next(List::IntoDrier);
        self.into_drier.set(ticket.lane.into(), IntoDrier { upper: *upper, lower: *lower, air_entry });
        ticket
    }

    #[inline(never)]
    fn push_other(
        &mut self,
        kirchhoff: &KirchhoffPotential,
        peclet_over_6: f64,
        first: State,
        second: State,
    ) -> Ticket {
        let ticket = self.next(List::Other);
        let flux = darcian::flux(kirchhoff, peclet_over_6, &first, &second);
        self.fluxes[List::Other as usize].set(ticket.lane.into(), flux);
        ticket
    }

    #[inline(always)]
    fn next(&mut self, list: List) -> Ticket {
        let lane = self.counts[list as usize];
        self.counts[list as usize] += 1;
        Ticket { list, lane: lane as u8 }
    }

    /// Works out the fluxes that were asked for. They can be read until the next are asked for.
    pub fn work_out(&mut self) {
        let [wetter_count, drier_count, _] = std::mem::take(&mut self.counts);
        let [wetter_fluxes, drier_fluxes, _] = &mut self.fluxes;
        into_wetter(&self.into_wetter, wetter_count, wetter_fluxes);
        into_drier(&self.into_drier, drier_count, drier_fluxes);
    }

    #[inline(always)]
    pub fn flux(&self, ticket: Ticket) -> Flux {
        self.fluxes[ticket.list as usize].get(ticket.lane.into())
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn into_wetter(flows: &Lanes<IntoWetter, 6>, count: usize, fluxes: &mut Lanes<Flux, 4>) {
    for lane in whole_vectors(count) {
        let IntoWetter { kr, dkr, at_rest, height, head_drop } = flows.get(lane);
        let upper = State { kr, dkr, ..State::default() };
        fluxes.set(lane, darcian::down_into_wetter_soil(&upper, at_rest, height, head_drop));
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn into_drier(flows: &Lanes<IntoDrier, 13>, count: usize, fluxes: &mut Lanes<Flux, 4>) {
    for lane in whole_vectors(count) {
        let IntoDrier { upper, lower, air_entry } = flows.get(lane);
        fluxes
            .set(lane, darcian::down_into_drier_soil(air_entry, &upper, &lower, upper.head_drop_to(&lower)));
    }
}
