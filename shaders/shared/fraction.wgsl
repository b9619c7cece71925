// How much of a demand a supply can meet, from 0 to 1.
fn fraction(supply: real, demand: real) -> real {
    if demand > max(supply, ZERO) {
        return max(supply, ZERO) / demand;
    }
    return ONE;
}
