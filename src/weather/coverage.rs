//! A nest that moves covers a place only for some of the time.

use super::{Epoch, bracket};
use crate::Result;
use crate::error::bad_input;
use crate::problem::wind::Flow;
use crate::problem::{Case, Release};

/// What the grid of a case's winds covers during a part of its run.
pub struct Coverage<'a> {
    pub case: &'a Case,
    /// The date of time 0, if the run has dates.
    pub start: Option<Epoch>,
    pub span: [f64; 2],
}

/// A time of a case's run in words: its date, if the run has a `start`.
pub fn when(case: &Case, start: Option<Epoch>, time: f64) -> String {
    start.map_or(format!("time {time}"), |start| start.after(case.signed(time)).to_string())
}

impl Coverage<'_> {
    /// Refuses a release that would be let go outside the grid. `what` names it.
    pub fn check_release(&self, what: &str, release: &Release) -> Result<()> {
        let place = [release.lon, release.lat];
        match self.first_lapse(place, [release.start, release.start + release.duration]) {
            Some(lapse) => Err(bad_input!(
                "the grid of the winds moves, and does not cover {what} {lapse}: keep it to the times at which it is \
                 covered, or take the winds of a larger domain"
            )),
            None => Ok(()),
        }
    }

    /// A warning for a station that lies outside the grid at some time. Its place is in degrees.
    pub fn doubt_of_station(&self, name: &str, place: [f64; 2]) -> Option<String> {
        let lapse = self.first_lapse(place, self.span)?;
        Some(format!(
            "the grid of the winds moves, and does not cover the station `{name}` {lapse}: nothing reaches it while \
             it is outside"
        ))
    }

    /// In words, the first two records in a row that do not both cover a place while it is needed.
    fn first_lapse(&self, place: [f64; 2], [start, end]: [f64; 2]) -> Option<String> {
        let Flow::Archive { archive, .. } = &self.case.flow else { return None };
        let [now, until] = self.span;
        // An instant at the very time that a run goes on from has been let go already, unless that is time 0.
        let is_instant_to_come = start == end && (start > now || now == 0.0);
        let (start, end) = (start.max(now), end.min(until));
        if start > end || (start == end && !is_instant_to_come) || archive.outline(start).is_none()
        {
            return None;
        }
        // A lone record stays where it is.
        let records @ [_, _, ..] = archive.times() else { return None };
        let within = records.iter().copied().filter(|&time| start < time && time < end);
        let mut times = [start].into_iter().chain(within);
        let lapse = times.find(|&time| archive.outline(time).is_some_and(|holds| !holds(place)))?;
        let (before, _) = bracket(records, lapse);
        let [from, to] = [before, before + 1].map(|own| when(self.case, self.start, records[own]));
        Some(format!("all the way from {from} to {to}"))
    }
}
