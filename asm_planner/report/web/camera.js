// The camera: it orbits about z, frames what it is given, and carries the lights.

const FIELD_OF_VIEW = 26;
const GLIDE_MILLISECONDS = 500;

function litCamera() {
  const camera = new THREE.PerspectiveCamera(FIELD_OF_VIEW);
  camera.up.set(0, 0, 1);
  for (const [intensity, ...position] of [
    [0.5, -0.5, 0.8, 0.7],
    [0.2, 0.9, -0.2, 0.5],
  ]) {
    const light = new THREE.DirectionalLight(0xffffff, intensity);
    light.position.set(...position);
    camera.add(light, light.target);
  }
  return camera;
}

/** The view from `direction` in which the points just fit: { target, direction, distance }. */
function framing(points, direction, aspect, margin = 1.14) {
  const right = new THREE.Vector3(0, 0, 1).cross(direction).normalize();
  const up = direction.clone().cross(right);
  const basis = new THREE.Matrix4().makeBasis(right, up, direction);
  const local = points.map((p) => new THREE.Vector3(p.dot(right), p.dot(up), p.dot(direction)));
  const middle = new THREE.Box3().setFromPoints(local).getCenter(new THREE.Vector3());
  const slope = Math.tan((FIELD_OF_VIEW * Math.PI) / 360) / margin;
  let distance = 1e-6;
  for (const point of local) {
    const { x, y, z } = point.sub(middle);
    distance = Math.max(distance, z + Math.max(Math.abs(x) / aspect, Math.abs(y)) / slope);
  }
  return { target: middle.applyMatrix4(basis), direction, distance };
}

function aim(camera, { target, direction, distance }) {
  camera.position.copy(target).addScaledVector(direction, distance);
  camera.lookAt(target);
  Object.assign(camera, { near: distance / 20, far: distance * 40 });
  camera.updateProjectionMatrix();
}

class Orbit {
  constructor(camera, canvas, redraw) {
    this.camera = camera;
    this.redraw = redraw;
    this.controls = new THREE.OrbitControls(camera, canvas);
    this.controls.addEventListener("change", redraw);
    this.controls.addEventListener("start", () => (this.glide = null));
  }

  get view() {
    const target = this.controls.target.clone();
    const offset = this.camera.position.clone().sub(target);
    return { target, distance: offset.length(), direction: offset.normalize() };
  }

  moveTo(view, gently) {
    this.glide =
      gently && !calm.matches ? { from: this.view, to: view, began: performance.now() } : null;
    if (!this.glide) this.take(view);
    this.redraw();
  }

  take(view) {
    this.controls.target.copy(view.target);
    aim(this.camera, view);
  }

  /** Readies the camera for a frame. */
  advance() {
    if (!this.glide) return this.take(this.view);
    const { from, to, began } = this.glide;
    const share = THREE.MathUtils.smoothstep(performance.now(), began, began + GLIDE_MILLISECONDS);
    const [start, end] = [from, to].map(({ direction }) => Math.atan2(direction.y, direction.x));
    const azimuth = start + share * Math.atan2(Math.sin(end - start), Math.cos(end - start));
    const height = THREE.MathUtils.lerp(from.direction.z, to.direction.z, share);
    const radius = Math.sqrt(1 - height ** 2);
    this.take({
      target: from.target.clone().lerp(to.target, share),
      direction: new THREE.Vector3(radius * Math.cos(azimuth), radius * Math.sin(azimuth), height),
      distance: THREE.MathUtils.lerp(from.distance, to.distance, share),
    });
    if (share < 1) this.redraw();
    else this.glide = null;
  }
}
