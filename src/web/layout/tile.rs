//! An app's tile, on the portal and in the console.

use super::assets;
use crate::app::App;

/// What a tile shows. Without an icon, it has a letter on a tint.
pub struct Tile<'a> {
    pub id: &'a str,
    pub name: &'a str,
    pub icon: Option<String>,
    pub letter: String,
    /// One of the stylesheet's six, fixed by the name.
    pub tint: usize,
}

impl<'a> Tile<'a> {
    pub fn of(app: &'a App) -> Self {
        Self {
            id: &app.id,
            name: &app.name,
            icon: assets::icon_path(app),
            letter: app
                .name
                .chars()
                .find(|c| c.is_alphanumeric())
                .into_iter()
                .flat_map(char::to_uppercase)
                .collect(),
            tint: app.name.bytes().map(usize::from).sum::<usize>() % 6,
        }
    }
}
