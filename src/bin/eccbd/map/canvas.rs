//! Rectangles and text on a white page.

use crate::colour::Rgb;
use anyhow::Result;
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};
use std::io::Write;

pub const CHARACTER_WIDTH: usize = get_raster_width(FontWeight::Regular, RasterHeight::Size20);
pub const LINE_HEIGHT: usize = 20;

/// Whatever falls off the page is left out.
pub struct Canvas {
    width: usize,
    pixels: Vec<Rgb>,
}

impl Canvas {
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, pixels: vec![[0xFF; 3]; width * height] }
    }

    fn blend(&mut self, x: usize, y: usize, colour: Rgb, opacity: u8) {
        let Some(pixel) = self.pixels.get_mut(y * self.width + x).filter(|_| x < self.width) else {
            return;
        };
        let opacity = u16::from(opacity);
        for (old, new) in pixel.iter_mut().zip(colour) {
            *old = ((u16::from(*old) * (255 - opacity) + u16::from(new) * opacity) / 255) as u8;
        }
    }

    pub fn rectangle(&mut self, left: usize, top: usize, width: usize, height: usize, fill: Rgb) {
        for y in top..top + height {
            (left..left + width).for_each(|x| self.blend(x, y, fill, 255));
        }
    }

    /// A character that the font lacks is drawn as `?`.
    pub fn text(&mut self, left: usize, top: usize, text: &str, colour: Rgb) {
        let raster = |c| get_raster(c, FontWeight::Regular, RasterHeight::Size20);
        for (index, glyph) in text.chars().filter_map(|c| raster(c).or(raster('?'))).enumerate() {
            for (y, row) in glyph.rows().enumerate() {
                for (x, &opacity) in row.iter().enumerate() {
                    self.blend(left + index * CHARACTER_WIDTH + x, top + y, colour, opacity);
                }
            }
        }
    }

    pub fn write_png(&self, output: impl Write) -> Result<()> {
        let height = self.pixels.len() / self.width;
        let mut encoder = png::Encoder::new(output, self.width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }
}
