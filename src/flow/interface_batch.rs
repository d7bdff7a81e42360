//! The fluxes through many faces between two soils at once, with the same bits as [`Interface::flux`] gives for each.
//!
//! The solve for one face is a long chain of operations that each wait for the last. Here all the faces take each step
//! together, which keeps the processor busy and lets the formulas use vector instructions.

use super::capillary::CapillaryBatch;
use super::darcian_batch::{DarcianBatch, Ticket};
use super::face_head::HeadSearch;
use super::face_mean::Flux;
use super::interface::{FlowPath, Interface, Route};
use super::lanes::LANES;
use super::medium::{Medium, State};

/// Each search asks for two fluxes at a time.
const MAX_SEARCHES: usize = LANES / 2;

/// A face whose flux is wanted.
#[derive(Clone, Copy)]
pub struct Request {
    pub face: u32,
    /// The face's position among the interfaces.
    pub interface: u32,
    /// Its owner and its neighbour.
    pub cells: [u32; 2],
}

/// A face whose head is being searched for.
#[derive(Clone, Copy)]
struct Search<'a> {
    request: &'a Request,
    path: FlowPath<'a>,
    head_search: HeadSearch,
    tickets: [Ticket; 2],
}

impl<'a> Search<'a> {
    #[inline(always)]
    fn new(request: &'a Request, path: FlowPath<'a>) -> Self {
        Self { request, path, head_search: path.search(), tickets: Default::default() }
    }
}

/// The space to work in. Nothing in it carries over from one call to the next.
#[derive(Default)]
pub struct InterfaceBatch {
    capillary: CapillaryBatch,
    darcian: DarcianBatch,
    far_sides: Vec<State>,
}

impl InterfaceBatch {
    /// Calls `each` with every request and its flux, in no fixed order.
    #[inline(never)]
    pub fn fluxes(
        &mut self,
        medium: &Medium,
        states: &[State],
        interfaces: &[Interface],
        requests: &[Request],
        mut each: impl FnMut(&Request, Flux),
    ) {
        let mut capillary = Vec::with_capacity(requests.len().min(LANES));
        let mut searches = Vec::with_capacity(requests.len().min(MAX_SEARCHES));
        for request in requests {
            let (owner, neighbour) = (&states[request.cells[0] as usize], &states[request.cells[1] as usize]);
            match interfaces[request.interface as usize].route(medium, owner, neighbour) {
                Route::Known(flux) => each(request, flux),
                Route::Unsolved(path) if path.is_downward => searches.push(Search::new(request, path)),
                Route::Unsolved(path) => {
                    self.capillary.flows.set(capillary.len(), path.capillary_flow());
                    capillary.push((request, path));
                }
            }
            if capillary.len() == LANES {
                self.solve_capillary(&mut capillary, &mut searches, &mut each);
            }
            while searches.len() >= MAX_SEARCHES {
                self.advance(&mut searches, &mut each);
            }
        }
        self.solve_capillary(&mut capillary, &mut searches, &mut each);
        while !searches.is_empty() {
            self.advance(&mut searches, &mut each);
        }
    }

    /// Empties the list of level and upward flows. Those for which the quick method fails become searches.
    #[inline(never)]
    fn solve_capillary<'a>(
        &mut self,
        flows: &mut Vec<(&'a Request, FlowPath<'a>)>,
        searches: &mut Vec<Search<'a>>,
        each: &mut impl FnMut(&Request, Flux),
    ) {
        self.capillary.fluxes(
            flows.len(),
            |lane| flows[lane].1.tables(),
            #[inline(always)]
            |lane, flux| {
                let (request, path) = &flows[lane];
                match flux {
                    Some(flux) => each(request, path.flux_with(flux)),
                    None => searches.push(Search::new(request, *path)),
                }
            },
        );
        flows.clear();
    }

    /// Makes one trial in as many searches as fit, and removes those that end.
    #[inline(never)]
    fn advance(&mut self, searches: &mut Vec<Search>, each: &mut impl FnMut(&Request, Flux)) {
        let first = searches.len().saturating_sub(MAX_SEARCHES);
        // In a loop of their own, with no branch that is hard to predict, the looks at the tables overlap.
        self.far_sides.clear();
        for search in &searches[first..] {
            self.far_sides.push(search.path.far_side(search.head_search.head));
        }
        for (search, &far) in searches[first..].iter_mut().zip(&self.far_sides) {
            search.tickets = search.path.request_trial(far, &mut self.darcian);
        }
        self.darcian.work_out();
        for index in (first..searches.len()).rev() {
            let Search { request, path, head_search, tickets } = &mut searches[index];
            let [inflow, outflow] = path.trial(*tickets, &self.darcian);
            if let Some(flux) = head_search.advance(inflow, outflow) {
                each(request, path.flux_with(flux));
                searches.swap_remove(index);
            }
        }
    }
}
