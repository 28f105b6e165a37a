// Web map tiles, warped to the grid's CRS. Nothing is requested until the reader switches this on.

// OpenStreetMap's own servers refuse a page that is opened from disk, as it sends no referrer.
const tileAddress = (zoom, x, y) => `https://tile.opentopomap.org/${zoom}/${x}/${y}.png`;
const [TILE_PIXELS, DEEPEST_ZOOM, MOST_TILES] = [256, 16, 48];
const EQUATOR_M = 40_075_017;
const TILE_PIECES = 4; // each way; a piece is small enough to be warped as a parallelogram
const BASE_MAP_EXTENTS = 2; // of the grid
const SETTLE_MS = 200;

// Web Mercator, with the world as a unit square from the north-west.
const toWorld = ([lon, lat]) => [
  lon / 360 + 0.5,
  0.5 - Math.asinh(Math.tan(clamp(lat, -85, 85) * RADIANS)) / (2 * Math.PI),
];
const fromWorld = ([x, y]) => [
  360 * (x - 0.5),
  Math.atan(Math.sinh(2 * Math.PI * (0.5 - y))) / RADIANS,
];

class BaseMap {
  constructor(projection, redraw) {
    Object.assign(this, { projection, redraw, images: new Map(), shown: [] });
  }

  // Tiles are requested only once the view has come to rest. Meanwhile the last ones are stretched.
  draw(pen, view) {
    const wanted = this.tilesFor(view);
    const missing = wanted.filter((tile) => !this.images.has(tile.address));
    clearTimeout(this.timer);
    if (missing.length)
      this.timer = setTimeout(() => missing.forEach((tile) => this.load(tile)), SETTLE_MS);
    const isLoaded = (tile) => this.images.get(tile.address)?.naturalWidth > 0;
    if (wanted.every(isLoaded)) this.shown = wanted;
    pen.canvas.ariaBusy = this.shown !== wanted && byId("base-map-fault").hidden;
    for (const tile of this.shown === wanted ? wanted : [...this.shown, ...wanted.filter(isLoaded)])
      this.warp(pen, view, tile);
  }

  stop() {
    clearTimeout(this.timer);
    for (const [address, image] of this.images)
      if (!image.naturalWidth) this.images.delete(address);
    byId("base-map-fault").hidden = true;
    byId("map").ariaBusy = null;
  }

  load({ address }) {
    const onerror = () => {
      byId("base-map-fault").hidden = false;
      this.redraw();
    };
    this.images.set(
      address,
      Object.assign(new Image(), { onload: this.redraw, onerror, src: address }),
    );
  }

  tilesFor(view) {
    const shares = [0, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1];
    const seen = shares
      .flatMap((across) => shares.map((down) => [across * view.width, down * view.height]))
      .map((pixel) => this.projection.toDegrees(view.toPlace(pixel), BASE_MAP_EXTENTS))
      .filter(Boolean);
    if (!seen.length) return [];
    const [middleLon, middleLat] = this.projection.centre;
    const unwrapped = seen.map(([lon, lat]) =>
      toWorld([middleLon + ((lon - middleLon + 540) % 360) - 180, lat]),
    );
    const finest = Math.log2(
      (EQUATOR_M * Math.cos(middleLat * RADIANS)) / (TILE_PIXELS * view.pixelM),
    );
    for (let zoom = clamp(Math.round(finest), 0, DEEPEST_ZOOM); ; zoom--) {
      const count = 2 ** zoom;
      const [left, top, right, bottom] = boundsOf(unwrapped).map((edge) =>
        Math.floor(edge * count),
      );
      const [columns, rows] = [right - left + 1, bottom - top + 1];
      if (columns * rows > MOST_TILES) continue;
      return Array.from({ length: columns * rows }, (_, index) => {
        const [x, y] = [left + (index % columns), top + Math.floor(index / columns)];
        return { x, y, count, address: tileAddress(zoom, (x + count) % count, y) };
      });
    }
  }

  warp(pen, view, { x, y, count, address }) {
    const side = TILE_PIXELS / TILE_PIECES;
    const corner = (across, down) => {
      const degrees = fromWorld([
        (x + across / TILE_PIECES) / count,
        (y + down / TILE_PIECES) / count,
      ]);
      const place = this.projection.toGrid(degrees, BASE_MAP_EXTENTS);
      return place && view.toPixel(place);
    };
    for (let piece = 0; piece < TILE_PIECES ** 2; piece++) {
      const [across, down] = [piece % TILE_PIECES, Math.floor(piece / TILE_PIECES)];
      const [origin, east, south] = [
        corner(across, down),
        corner(across + 1, down),
        corner(across, down + 1),
      ];
      if (!(origin && east && south)) continue;
      pen.save();
      pen.transform(
        east[0] - origin[0],
        east[1] - origin[1],
        south[0] - origin[0],
        south[1] - origin[1],
        ...origin,
      );
      // A slight overlap hides the seams.
      pen.drawImage(
        this.images.get(address),
        across * side,
        down * side,
        side,
        side,
        0,
        0,
        1.02,
        1.02,
      );
      pen.restore();
    }
  }
}
