//! The size at which a drawing is shown.

use crate::plot::Figure;

/// A drawing is made for its width, so that its text is as large on a phone as on a desk.
#[derive(Debug, Clone, Copy, serde::Deserialize)]
pub struct Size {
    width: u16,
    height: u16,
}

impl Size {
    pub fn figure(self, title: &str) -> Figure<'_> {
        Figure::inline(title, self.width.clamp(240, 2000), self.height.clamp(120, 1000))
    }
}
