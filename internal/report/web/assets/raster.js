// Raster draws shaded capsules and a translucent mesh with a depth buffer. It needs no WebGL, so it runs in any browser.
// Points are [x, y, z] in pixels, with z toward the viewer; colours are [r, g, b].
class Raster {
  constructor(width, height) {
    this.image = new ImageData(width, height);
    this.depth = new Float32Array(width * height);
    this.veilDepth = new Float32Array(width * height);
    this.veil = new Uint8ClampedArray(4 * width * height);
  }

  clear() {
    this.image.data.fill(0);
    this.depth.fill(-Infinity);
    this.veilDepth.fill(-Infinity);
  }

  // diffuse and gloss are for a unit normal, with the light over the viewer's left shoulder.
  static diffuse(x, y, z) {
    return 0.3 + 0.22 * z + 0.55 * Math.max(-0.38 * x - 0.48 * y + 0.79 * z, 0);
  }

  static gloss(x, y, z) {
    const facing = -0.2 * x - 0.25 * y + 0.947 * z;
    return facing > 0.9 ? 9000 * (facing - 0.9) ** 2 : 0;
  }

  // capsule is a stick from a to b, each half in its end's colour. With a = b it is a ball.
  capsule(a, b, radius, colourA, colourB) {
    const { width, height, data } = this.image;
    const [ax, ay, az] = a;
    const [dx, dy, dz] = [b[0] - ax, b[1] - ay, b[2] - az];
    const inverseSquare = 1 / (dx * dx + dy * dy + 1e-9);
    const left = Math.max(Math.ceil(Math.min(ax, b[0]) - radius), 0);
    const right = Math.min(Math.max(ax, b[0]) + radius, width - 1);
    const bottom = Math.min(Math.max(ay, b[1]) + radius, height - 1);
    for (let y = Math.max(Math.ceil(Math.min(ay, b[1]) - radius), 0); y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const along = Math.min(Math.max(((x - ax) * dx + (y - ay) * dy) * inverseSquare, 0), 1);
        const nx = (x - ax - along * dx) / radius;
        const ny = (y - ay - along * dy) / radius;
        const across = nx * nx + ny * ny;
        if (across >= 1) continue;
        const nz = Math.sqrt(1 - across);
        const z = az + along * dz + nz * radius;
        const pixel = y * width + x;
        if (z <= this.depth[pixel]) continue;
        this.depth[pixel] = z;
        const colour = along < 0.5 ? colourA : colourB;
        const light = Raster.diffuse(nx, ny, nz);
        const gloss = Raster.gloss(nx, ny, nz);
        for (let c = 0; c < 3; c++) data[4 * pixel + c] = colour[c] * light + gloss;
        data[4 * pixel + 3] = 255;
      }
    }
  }

  // triangle keeps the nearest layer of a mesh. Each vertex is five numbers of v, from i, j and k on: x, y, z, diffuse, gloss.
  triangle(v, i, j, k, colour) {
    const { width, height } = this.image;
    const area = (v[j] - v[i]) * (v[k + 1] - v[i + 1]) - (v[k] - v[i]) * (v[j + 1] - v[i + 1]);
    if (area <= 0) return; // it faces away
    const left = Math.max(Math.ceil(Math.min(v[i], v[j], v[k])), 0);
    const right = Math.min(Math.max(v[i], v[j], v[k]), width - 1);
    const bottom = Math.min(Math.max(v[i + 1], v[j + 1], v[k + 1]), height - 1);
    for (let y = Math.max(Math.ceil(Math.min(v[i + 1], v[j + 1], v[k + 1])), 0); y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const p = ((v[j] - x) * (v[k + 1] - y) - (v[k] - x) * (v[j + 1] - y)) / area;
        const q = ((v[k] - x) * (v[i + 1] - y) - (v[i] - x) * (v[k + 1] - y)) / area;
        const r = 1 - p - q;
        if (p < -1e-5 || q < -1e-5 || r < -1e-5) continue;
        const z = p * v[i + 2] + q * v[j + 2] + r * v[k + 2];
        const pixel = y * width + x;
        if (z <= this.veilDepth[pixel]) continue;
        this.veilDepth[pixel] = z;
        const light = p * v[i + 3] + q * v[j + 3] + r * v[k + 3];
        const gloss = p * v[i + 4] + q * v[j + 4] + r * v[k + 4];
        for (let c = 0; c < 3; c++) this.veil[4 * pixel + c] = colour[c] * light + gloss;
      }
    }
  }

  // blend lays the mesh over what lies behind it.
  blend(opacity) {
    const { data } = this.image;
    for (let pixel = 0; pixel < this.depth.length; pixel++) {
      if (this.veilDepth[pixel] <= this.depth[pixel]) continue;
      const behind = data[4 * pixel + 3] > 0 ? 1 - opacity : 0;
      for (let c = 4 * pixel; c < 4 * pixel + 3; c++) data[c] = behind * data[c] + (1 - behind) * this.veil[c];
      data[4 * pixel + 3] = behind > 0 ? 255 : 255 * opacity;
    }
  }
}
