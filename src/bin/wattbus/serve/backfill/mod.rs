//! Filling gaps from the log of a meter.
