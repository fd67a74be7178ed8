//! The Accura 3500, with either map. Register numbers are the manual's, which count from 1.

mod old;
mod procedures;
mod results;
