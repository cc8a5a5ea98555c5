//! The result of a nonlocal term in a query, which can be read at any point.
//!
//! Space is tiled with copies of the argument's window. Each tile that holds a point gets a
//! convolution of its own, with the kernel shifted there, and is read by interpolation.

use super::scene::Scene;
use crate::equation::{Action, Nonlocal};
use crate::error::{Result, fail};
use crate::field::grid::series;
use crate::field::nonlocal::{Padding, axes_in};
use crate::field::{MAX_DIMENSION, MultiIndex, Series, Shape};
use crate::linalg::{Vector, multiply, padded};
use crate::space::{Layout, Space};
use std::cell::RefCell;
use std::collections::BTreeMap;

/// Doubles in the tiles that are kept, and in all that one query may make: some seconds' worth.
const KEPT: usize = 1 << 24;
const BUDGET: usize = 1 << 27;

/// What a tile costs however small it is, in the same unit.
const TILE_OVERHEAD: usize = 1 << 14;

/// Reading a tile so many times costs as much as making it.
const READS_PER_TILE: usize = 2;

/// Windows from the argument's own, along each axis.
type Tile = [i64; MAX_DIMENSION];

/// Beyond this many windows, a point's place within its tile is lost to rounding.
const FARTHEST_TILE: f64 = 1e18;

pub(super) struct Operated<'a> {
    nonlocal: &'a mut Nonlocal,
    scene: Scene<'a>,
    /// With the argument's spectrum. An integral has none, and one tile.
    padding: Option<(Padding, Vector)>,
    /// A series for each of the orders.
    tiles: BTreeMap<Tile, Vec<Series<'static>>>,
    spent: usize,
}

impl<'a> Operated<'a> {
    /// `values` are those of the argument, or of its integral.
    pub fn new(
        scene: Scene<'a>,
        nonlocal: &'a mut Nonlocal,
        space: Space,
        mut values: Vector,
    ) -> Result<Self> {
        let (pool, whole) = (&scene.setup.pool, scene.u.layout);
        let layout = Layout {
            fields: 1,
            complex: whole.complex && !nonlocal.is_real,
            ..whole
        };
        values.reshape(space.shape(layout).len());
        let (mut tiles, mut padding) = (BTreeMap::new(), None);
        if nonlocal.action == Action::Integral {
            tiles.insert(Tile::default(), vec![series(&space, layout, values, pool)]);
        } else {
            let mut own = Padding::new(space, nonlocal.axes, layout, true);
            let copies = 5.0 + 2.0 * nonlocal.orders.len() as f64;
            scene
                .setup
                .limits
                .check_memory(own.padded.shape(layout), copies)?;
            own.forward(&mut values, pool);
            padding = Some((own, values));
        }
        Ok(Operated {
            nonlocal,
            scene,
            padding,
            tiles,
            spent: 0,
        })
    }

    fn field(&self) -> usize {
        self.nonlocal.pass.fields.start
    }

    /// The tile along one axis that holds a place, and the place that stands for it in the window.
    fn locate(&self, axis: usize, place: f64) -> (i64, f64) {
        let Some((padding, _)) = self.padding.as_ref().filter(|own| own.0.is_open(axis)) else {
            return (0, place);
        };
        let [from, to] = padding.source[axis].ends();
        let tile = ((place - from) / (to - from))
            .floor()
            .clamp(-FARTHEST_TILE, FARTHEST_TILE);
        (tile as i64, (place - tile * (to - from)).clamp(from, to))
    }

    fn tile(&mut self, tile: Tile, orders: MultiIndex) -> Result<&Series<'static>> {
        let (setup, name) = (self.scene.setup, self.nonlocal.name());
        if self.spent > BUDGET || tile.iter().any(|&n| n.abs() as f64 >= FARTHEST_TILE) {
            fail!(
                Accuracy,
                "{name}(...) is needed at too many places far from the solution, or too far from it; \
                     ask for fewer at a time, or integrate its product with something that decays"
            );
        }
        if let Some((padding, spectrum)) = self
            .padding
            .as_mut()
            .filter(|_| !self.tiles.contains_key(&tile))
        {
            let len = spectrum.len() * self.nonlocal.orders.len();
            self.spent += len + TILE_OVERHEAD;
            if self.tiles.len() * len > KEPT {
                self.tiles.retain(|tile, _| *tile == Tile::default());
            }
            for axis in axes_in(padding.axes) {
                let [from, to] = padding.source[axis].ends();
                padding.shift[axis] = tile[axis] as f64 * (to - from);
            }
            let tables = self.nonlocal.tables(
                padding,
                self.scene.t,
                &setup.names.coordinates,
                &setup.pool,
            )?;
            let result = |table: Vector| {
                let mut values = spectrum.clone();
                multiply(&table, &mut values);
                padding.backward_whole(&mut values, &setup.pool);
                series(&padding.padded, padding.layout, values, &setup.pool)
            };
            self.tiles
                .insert(tile, tables.into_iter().map(result).collect());
        }
        let number = self.nonlocal.orders.iter().position(|&own| own == orders);
        Ok(&self.tiles[&tile][number.expect("every order that is read is listed")])
    }

    /// As `Series::at_points`, into zeros. With `is_near`, only the window itself is filled.
    fn at_points(
        &mut self,
        (orders, is_near): (MultiIndex, bool),
        count: usize,
        points: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let (dimension, pool) = (self.scene.basis.len(), &self.scene.setup.pool);
        let mut groups = BTreeMap::<Tile, Vec<usize>>::new();
        for point in 0..count {
            let along = |axis| {
                if axis < dimension {
                    self.locate(axis, points[axis * count + point]).0
                } else {
                    0
                }
            };
            groups
                .entry(std::array::from_fn(along))
                .or_default()
                .push(point);
        }
        for (tile, group) in groups
            .into_iter()
            .filter(|group| !is_near || group.0 == Tile::default())
        {
            let column = |axis: usize| {
                group
                    .iter()
                    .map(move |point| (axis, points[axis * count + point]))
            };
            let places = Vec::from_iter(
                (0..dimension)
                    .flat_map(column)
                    .map(|(axis, place)| self.locate(axis, place).1),
            );
            let series = self.tile(tile, orders)?;
            let mut values = Vector::zeros(Shape::new([group.len()], series.layout).len());
            series.at_points(group.len(), &places, &mut values, pool);
            for (values, out) in values
                .chunks(padded(group.len()))
                .zip(out.chunks_mut(padded(count)))
            {
                (group.iter().zip(values)).for_each(|(&point, &value)| out[point] = value);
            }
        }
        Ok(())
    }

    /// The same for `Series::on_grid`.
    fn on_grid(
        &mut self,
        (orders, is_near): (MultiIndex, bool),
        axes: &[&[f64]],
        out: &mut [f64],
    ) -> Result<()> {
        let pool = &self.scene.setup.pool;
        let along = |(axis, places): (usize, &&[f64])| {
            let mut groups = BTreeMap::<i64, (Vec<usize>, Vec<f64>)>::new();
            for (index, &place) in places.iter().enumerate() {
                let (tile, place) = self.locate(axis, place);
                groups.entry(tile).or_default().extend([(index, place)]);
            }
            Vec::from_iter(groups.into_iter().filter(|group| !is_near || group.0 == 0))
        };
        let groups = Vec::from_iter(axes.iter().enumerate().map(along));
        let whole = Shape::new(axes.iter().map(|places| places.len()), self.scene.u.layout);
        for mut number in 0..groups.iter().map(Vec::len).product() {
            let picked = Vec::from_iter(groups.iter().map(|along| {
                let group = &along[number % along.len()];
                number /= along.len();
                group
            }));
            let series = self.tile(
                std::array::from_fn(|axis| picked.get(axis).map_or(0, |group| group.0)),
                orders,
            )?;
            let places = Vec::from_iter(picked.iter().map(|group| &group.1.1[..]));
            let shape = Shape::new(places.iter().map(|places| places.len()), series.layout);
            let mut values = Vector::zeros(shape.len());
            series.on_grid(&places, &mut values, pool);
            let len = series.coefficients.len();
            self.spent +=
                len * usize::from(picked.iter().any(|group| group.0 != 0)) / READS_PER_TILE;
            for (mut row, values) in values.chunks(shape.row_len()).enumerate() {
                let mut start = 0;
                for (axis, (_, (indices, _))) in picked.iter().enumerate().skip(1) {
                    start += indices[row % indices.len()] * whole.stride(axis);
                    row /= indices.len();
                }
                let out = &mut out[row * whole.member_len() + start..];
                (picked[0].1.0.iter().zip(values)).for_each(|(&index, &value)| out[index] = value);
            }
        }
        Ok(())
    }
}

/// The results so far, whatever they borrow. An input names a result and its derivative.
pub(super) trait Results {
    fn on_grid(
        &self,
        input: (usize, MultiIndex),
        is_near: bool,
        axes: &[&[f64]],
        out: &mut [f64],
    ) -> Result<()>;
    fn at_points(
        &self,
        input: (usize, MultiIndex),
        is_near: bool,
        points: (usize, &[f64]),
        out: &mut [f64],
    ) -> Result<()>;
}

impl Results for RefCell<Vec<Operated<'_>>> {
    fn on_grid(
        &self,
        (field, orders): (usize, MultiIndex),
        is_near: bool,
        axes: &[&[f64]],
        out: &mut [f64],
    ) -> Result<()> {
        let mut all = self.borrow_mut();
        let mut own = all.iter_mut().filter(|own| own.field() == field);
        own.try_for_each(|own| own.on_grid((orders, is_near), axes, out))
    }

    fn at_points(
        &self,
        (field, orders): (usize, MultiIndex),
        is_near: bool,
        (count, points): (usize, &[f64]),
        out: &mut [f64],
    ) -> Result<()> {
        let mut all = self.borrow_mut();
        let mut own = all.iter_mut().filter(|own| own.field() == field);
        own.try_for_each(|own| own.at_points((orders, is_near), count, points, out))
    }
}
