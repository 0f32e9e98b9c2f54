//! The demo's picture: a satellite over a planet, drawn from a few shapes.

use crate::colour::Rgb;

type Colour = [f32; 3];

/// The colour at a point of the unit square, with `y` downwards.
pub fn colour_at(x: f32, y: f32) -> Rgb {
    let colour = satellite(x, y).or_else(|| planet(x, y)).unwrap_or_else(|| sky(x, y));
    colour.map(|channel| channel as u8)
}

fn mix(from: Colour, to: Colour, share: f32) -> Colour {
    std::array::from_fn(|i| from[i] + (to[i] - from[i]) * share.clamp(0.0, 1.0))
}

fn distance(x: f32, y: f32, (to_x, to_y): (f32, f32)) -> f32 {
    ((x - to_x) * (x - to_x) + (y - to_y) * (y - to_y)).sqrt()
}

/// Height above the planet's surface.
fn altitude(x: f32, y: f32) -> f32 {
    distance(x, y, (0.72, 1.32)) - 0.72
}

fn sky(x: f32, y: f32) -> Colour {
    const STARS: [(u8, u8); 9] =
        [(2, 3), (9, 1), (15, 5), (33, 3), (36, 12), (29, 17), (2, 14), (4, 26), (21, 1)];
    let cell = ((x * 38.0) as u8, (y * 38.0) as u8);
    if STARS.contains(&cell) {
        return [235.0, 235.0, 215.0];
    }
    let glow = 1.0 - altitude(x, y) / 0.09;
    mix(mix([8.0, 8.0, 28.0], [24.0, 22.0, 70.0], y), [90.0, 170.0, 255.0], glow)
}

fn planet(x: f32, y: f32) -> Option<Colour> {
    // Each is a centre and a radius; near ones flow together.
    const LAND: [((f32, f32), f32); 6] = [
        ((0.42, 0.86), 0.06),
        ((0.52, 0.80), 0.05),
        ((0.50, 0.95), 0.04),
        ((0.84, 0.74), 0.05),
        ((0.93, 0.84), 0.06),
        ((0.24, 0.98), 0.03),
    ];
    let depth = -altitude(x, y);
    let pull = |&(centre, radius): &((f32, f32), f32)| {
        let nearness = radius / distance(x, y, centre);
        nearness * nearness
    };
    let is_land = LAND.iter().map(pull).sum::<f32>() > 0.9;
    let ground = if is_land { [70.0, 170.0, 80.0] } else { [20.0, 80.0, 190.0] };
    (depth > 0.0).then(|| mix([150.0, 215.0, 255.0], ground, depth / 0.07))
}

fn satellite(x: f32, y: f32) -> Option<Colour> {
    let (x, y) = (x - 0.45, y - 0.30);
    // Distances along the solar panels and across them.
    let (along, across) = (0.894 * x - 0.447 * y, 0.447 * x + 0.894 * y);
    let (out, side) = (along.abs(), across.abs());
    if out < 0.07 && side < 0.095 {
        Some(mix([255.0, 215.0, 90.0], [200.0, 130.0, 30.0], (along + 0.07) / 0.14))
    } else if (0.12..0.39).contains(&out) && side < 0.07 {
        let is_seam = (out - 0.105) % 0.095 > 0.08;
        Some(if is_seam { [190.0, 205.0, 235.0] } else { [60.0, 110.0, 225.0] })
    } else {
        let is_boom = out < 0.12 && side < 0.014;
        let is_dish = (0.095..0.165).contains(&across) && out < (across - 0.085) * 1.1;
        (is_boom || is_dish).then_some([225.0, 228.0, 235.0])
    }
}
