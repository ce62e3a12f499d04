// Vectors are [x, y, z], in Å.
const add = (a, b, factor = 1) => a.map((x, i) => x + factor * b[i]);
const subtract = (a, b) => add(a, b, -1);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const norm = (a) => Math.sqrt(dot(a, a));
const mean = (points) => points.reduce((sum, p) => add(sum, p, 1 / points.length), [0, 0, 0]);

// measure is the distance, angle or torsion of two, three or four points, as text.
function measure(points) {
  const [u, v, w] = points.slice(1).map((p, i) => subtract(p, points[i]));
  const degrees = (y, x) => `${((180 / Math.PI) * Math.atan2(y, x)).toFixed(1)}°`;
  if (w) return `torsion ${degrees(norm(v) * dot(u, cross(v, w)), dot(cross(u, v), cross(v, w)))}`;
  if (v) return `angle ${degrees(norm(cross(u, v)), -dot(u, v))}`;
  return `distance ${norm(u).toFixed(3)} Å`;
}

function findBonds(positions, radii) {
  const bonds = [];
  positions.forEach((p, a) => {
    for (let b = 0; b < a; b++) {
      const q = positions[b];
      if ((p[0] - q[0]) ** 2 + (p[1] - q[1]) ** 2 + (p[2] - q[2]) ** 2 < (radii[a] + radii[b] + 0.4) ** 2) bonds.push([a, b]);
    }
  });
  return bonds;
}

// decodeMesh unpacks a lobe's vertices and quadrilaterals, and sums the faces' normals at each vertex.
function decodeMesh(lobe) {
  const bytes = (text) => Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer;
  const vertices = new Float32Array(bytes(lobe.vertices));
  const quads = new Uint32Array(bytes(lobe.quads));
  const normals = new Float32Array(vertices.length);
  for (let q = 0; q < quads.length; q += 4) {
    const corners = Array.from(quads.subarray(q, q + 4));
    const [a, b, c, d] = corners.map((i) => Array.from(vertices.subarray(3 * i, 3 * i + 3)));
    const normal = cross(subtract(c, a), subtract(d, b));
    for (const i of corners) for (let axis = 0; axis < 3; axis++) normals[3 * i + axis] += normal[axis];
  }
  return { vertices, quads, normals, positive: lobe.positive, projected: new Float32Array((5 * vertices.length) / 3) };
}
