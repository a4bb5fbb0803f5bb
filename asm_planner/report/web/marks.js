// What is drawn besides bodies: the path with its arrow, and the floor.

const PATH_COLOUR = 0x1560d4;

class PathMark {
  constructor(scene) {
    const onTop = { color: PATH_COLOUR, depthTest: false, transparent: true };
    this.line = new THREE.Line2(
      new THREE.LineGeometry(),
      new THREE.LineMaterial({ ...onTop, linewidth: 2.5 }),
    );
    const cone = new THREE.ConeGeometry(0.36, 1, 16).translate(0, -0.4, 0);
    this.head = new THREE.Mesh(cone, new THREE.MeshBasicMaterial(onTop));
    this.node = new THREE.Group().add(this.line, this.head);
    this.node.renderOrder = 1;
    scene.add(this.node);
  }

  /** Shows where `point` of the moved parts travels during `motion`. */
  follow(motion, point) {
    if (motion !== this.motion) this.trace(motion, point);
    this.node.visible = this.moves;
  }

  trace(motion, point) {
    this.motion = motion;
    const points = [];
    const last = motion.times[motion.times.length - 1];
    const even = Array.from({ length: 97 }, (_, i) => (last * i) / 96);
    for (const time of [...even, ...motion.times].sort((a, b) => a - b)) {
      const next = point.clone().applyMatrix4(trackAt(motion.times, motion.moved, time));
      if (!points.length || next.distanceTo(points.at(-1)) > 1e-6) points.push(next);
    }
    this.moves = points.length > 1;
    if (!this.moves) return;
    this.line.geometry.dispose();
    this.line.geometry = new THREE.LineGeometry().setPositions(points.flatMap((p) => p.toArray()));
    const end = points.at(-1);
    // A screw's centre may circle its axis, so the arrow takes the last stretch as a whole.
    const stretch = 0.1 * end.distanceTo(points[0]);
    const before = points.findLast((p) => p.distanceTo(end) > stretch) ?? points[0];
    this.head.position.copy(end);
    this.head.quaternion.setFromUnitVectors(
      new THREE.Vector3(0, 1, 0),
      end.clone().sub(before).normalize(),
    );
  }

  /** Keeps the line and the arrow at one size on the screen. */
  fit(camera, width, height) {
    this.line.material.resolution.set(width, height);
    this.head.scale.setScalar((7.5 * camera.position.distanceTo(this.head.position)) / height);
  }
}

class Floor {
  constructor(scene) {
    const positions = [];
    const colours = [];
    const half = 12;
    const add = (x, y) => {
      positions.push(x / half, y / half, 0);
      colours.push(0.42, 0.48, 0.57, 0.36 * Math.max(0, 1 - Math.hypot(x, y) / half));
    };
    for (let line = -half; line <= half; line++) {
      for (let along = -half; along < half; along++) {
        [
          [line, along],
          [line, along + 1],
          [along, line],
          [along + 1, line],
        ].forEach((at) => add(...at));
      }
    }
    const grid = new THREE.BufferGeometry()
      .setAttribute("position", new THREE.Float32BufferAttribute(positions, 3))
      .setAttribute("color", new THREE.Float32BufferAttribute(colours, 4));
    const material = new THREE.LineBasicMaterial({
      vertexColors: true,
      transparent: true,
      depthWrite: false,
    });
    this.node = new THREE.LineSegments(grid, material);
    scene.add(this.node);
  }

  lieUnder(points) {
    const box = new THREE.Box3().setFromPoints(points);
    const size = box.getSize(new THREE.Vector3()).length() || 1;
    box.getCenter(this.node.position).setZ(box.min.z - 0.003 * size);
    this.node.scale.setScalar(size);
    this.node.visible = true;
  }
}
