//! Drawings, as SVG.
