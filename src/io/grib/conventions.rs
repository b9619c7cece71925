//! Where centres mean something else by a header than it says: its level, or its period.

use super::header::{Header, Product, Statistic, Surface};
use super::parameters::{self, Nature, PARAMETERS, Parameter};

/// For all messages on one grid.
pub fn apply(headers: &mut Vec<Header>) {
    put_orography_on_the_ground(headers);
    for Header { product, .. } in headers {
        if let Some(height) = product.code.height() {
            (product.surface, product.level) = (Surface::Height, height);
        }
        mend_period(product);
    }
}

fn parameter(product: &Product) -> Option<&'static Parameter> {
    parameters::find(product.code, product.surface).map(|row| &PARAMETERS[row])
}

/// ECMWF puts the ground's geopotential on model level 1. That gives way to one at the surface.
fn put_orography_on_the_ground(headers: &mut Vec<Header>) {
    let is_named = |own: &Header, name| parameter(&own.product).is_some_and(|own| own.name == name);
    let is_on_model_level =
        |own: &Header| own.product.surface == Surface::Hybrid && is_named(own, "z");
    if headers.iter().any(|own| is_on_model_level(own) && own.product.level != 1.0) {
        return;
    }
    if headers.iter().any(|own| is_named(own, "z_ground")) {
        headers.retain(|own| !is_on_model_level(own));
    }
    for header in headers.iter_mut().filter(|own| is_on_model_level(own)) {
        (header.product.surface, header.product.level) = (Surface::Ground, 0.0);
    }
}

fn mend_period(product: &mut Product) {
    let [start, end] = product.span;
    match (parameter(product).map(|own| own.nature), product.statistic) {
        // The IFS's sums run on from the forecast's start. In edition 1 they look like instants, and once converted to
        // edition 2 like sums over no time.
        (Some(Nature::Sum), Statistic::Instant)
        | (Some(Nature::Sum | Nature::Flux), Statistic::Sum)
            if start == end =>
        {
            (product.span[0], product.statistic) = (product.reference, Statistic::Sum)
        }
        // A mean of many forecasts, as over a month, has only the date of the first.
        (Some(Nature::Flux), Statistic::Mean) if product.span == [product.reference; 2] => {
            product.statistic = Statistic::Instant
        }
        _ => {}
    }
}
