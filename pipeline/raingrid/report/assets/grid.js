// Positions on the grid: the cells around a place, and conversion to and from degrees.

// The weights of atlas/sites.py, from a centre's distance in cells along each axis.
const bilinearWeight = (down, across) => (1 - down) * (1 - across);
const inverseSquareWeight = (down, across) => 1 / Math.max(down ** 2 + across ** 2, 1e-14);

class Places {
  // `layers` are the parameters that the model needs.
  constructor(grid, layers, isBilinear) {
    this.weightOf = isBilinear ? bilinearWeight : inverseSquareWeight;
    Object.assign(this, { grid, layers: new Map(Object.entries(layers)) });
    this.hasValue = new Uint8Array(grid.rows * grid.columns).fill(1);
    for (const layer of this.layers.values()) {
      for (let index = 0; index < layer.length; index++) {
        if (!Number.isFinite(layer[index])) this.hasValue[index] = 0;
      }
    }
  }

  // A cell's place in a layer, or -1 off the grid.
  indexOf(row, column) {
    const { rows, columns } = this.grid;
    return row >= 0 && row < rows && column >= 0 && column < columns ? row * columns + column : -1;
  }

  cell(row, column) {
    return (name, down = 0, across = 0) => {
      const index = this.indexOf(row + down, column + across);
      return index < 0 ? NaN : this.layers.get(name)[index];
    };
  }

  // A value for every cell, row by row; NaN where the build has none.
  everywhere(valueOf) {
    const { columns } = this.grid;
    return new Float32Array(this.hasValue.length).map((_, index) =>
      this.hasValue[index] ? valueOf(this.cell(Math.floor(index / columns), index % columns)) : NaN,
    );
  }

  // The centre of a cell that has a value, about half way down the map.
  example() {
    const { west_m, north_m, cell_m, columns } = this.grid;
    const cells = [...this.hasValue.keys()].filter((index) => this.hasValue[index]);
    const rowOf = (index) => Math.floor(index / columns);
    const middle = (list) => list[Math.floor(list.length / 2)];
    const row = rowOf(middle(cells));
    const column = middle(cells.filter((index) => rowOf(index) === row)) % columns;
    return [west_m + (column + 0.5) * cell_m, north_m - (row + 0.5) * cell_m].map(Math.round);
  }

  // The cells that a place uses, with their weights; none if it has no value.
  around([easting, northing]) {
    const { west_m, north_m, cell_m } = this.grid;
    const snapped = (at) => (Math.abs(at - Math.round(at)) < 1e-7 ? Math.round(at) : at);
    const [column, row] = [easting - west_m, north_m - northing].map((metres) =>
      snapped(metres / cell_m - 0.5),
    );
    const used = [];
    for (const r of new Set([Math.floor(row), Math.ceil(row)])) {
      for (const c of new Set([Math.floor(column), Math.ceil(column)])) {
        if (!this.hasValue[this.indexOf(r, c)]) continue;
        const weight = this.weightOf(Math.abs(r - row), Math.abs(c - column));
        used.push({ cell: this.cell(r, c), weight });
      }
    }
    return used;
  }
}

function geometricMean(used, valueOf) {
  const total = used.reduce((sum, { weight }) => sum + weight, 0);
  const logs = used.reduce((sum, { cell, weight }) => sum + weight * Math.log(valueOf(cell)), 0);
  return Math.exp(logs / total);
}

// West, south, east and north.
const gridBounds = ({ west_m, north_m, cell_m, rows, columns }) => [
  west_m,
  north_m - rows * cell_m,
  west_m + columns * cell_m,
  north_m,
];

const RADIANS = Math.PI / 180;

// The other end of report/projection.py.
class Projection {
  constructor({ centre, radius_m, to_grid, to_plane }) {
    Object.assign(this, {
      centre,
      radiusM: radius_m,
      gridPolynomial: to_grid,
      planePolynomial: to_plane,
    });
    [this.sinMiddle, this.cosMiddle] = [
      Math.sin(centre[1] * RADIANS),
      Math.cos(centre[1] * RADIANS),
    ];
  }

  // Null beyond so many times the grid's extent, as the polynomial means nothing far from the grid.
  toGrid(degrees, extents = 1.05) {
    const [lon, lat] = [(degrees[0] - this.centre[0]) * RADIANS, degrees[1] * RADIANS];
    const towards = Math.cos(lat) * Math.cos(lon);
    const scale =
      (2 * this.radiusM) / (1 + this.sinMiddle * Math.sin(lat) + this.cosMiddle * towards);
    const plane = [
      Math.cos(lat) * Math.sin(lon),
      this.cosMiddle * Math.sin(lat) - this.sinMiddle * towards,
    ];
    return polynomialAt(
      this.gridPolynomial,
      plane.map((each) => scale * each),
      extents,
    );
  }

  toDegrees(place, extents = 1.05) {
    const plane = polynomialAt(this.planePolynomial, place, extents);
    if (!plane) return null;
    const [east, north] = plane.map((metres) => metres / (2 * this.radiusM));
    const out = (1 - east ** 2 - north ** 2) / 2;
    const [towards, up] = [
      this.cosMiddle * out - this.sinMiddle * north,
      this.sinMiddle * out + this.cosMiddle * north,
    ];
    const lon = this.centre[0] + Math.atan2(east, towards) / RADIANS;
    return [((lon + 540) % 360) - 180, Math.atan2(up, Math.hypot(east, towards)) / RADIANS];
  }
}

function polynomialAt({ middle_m, reach_m, terms }, place, extents) {
  const [x, y] = place.map((metres, axis) => (metres - middle_m[axis]) / reach_m[axis]);
  if (!(Math.max(Math.abs(x), Math.abs(y)) <= extents)) return null;
  return [2, 3].map((axis) =>
    terms.reduce((sum, term) => sum + term[axis] * x ** term[0] * y ** term[1], 0),
  );
}
