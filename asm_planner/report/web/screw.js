// Poses between key frames. A pose is [x, y, z, qx, qy, qz, qw], and a track is poses end to end.

function poseMatrix(poses, key = 0) {
  const position = new THREE.Vector3().fromArray(poses, 7 * key);
  const turn = new THREE.Quaternion().fromArray(poses, 7 * key + 3).normalize();
  return new THREE.Matrix4().compose(position, turn, new THREE.Vector3(1, 1, 1));
}

/** The constant screw motion from one matrix to another, the short way round. */
function screw(from, to, share) {
  const change = from.clone().invert().multiply(to);
  const shift = new THREE.Vector3().setFromMatrixPosition(change);
  const turn = new THREE.Quaternion().setFromRotationMatrix(change);
  const axis = new THREE.Vector3(turn.x, turn.y, turn.z).multiplyScalar(turn.w < 0 ? -1 : 1);
  const angle = 2 * Math.atan2(axis.length(), Math.abs(turn.w));
  const partial = new THREE.Matrix4();
  if (angle < 1e-6) return from.clone().multiply(partial.setPosition(shift.multiplyScalar(share)));
  // Across the axis the origin follows an arc: a shorter share has a shorter chord, turned back.
  const along = shift.clone().projectOnVector(axis.normalize());
  const chord = shift
    .sub(along)
    .multiplyScalar(Math.sin((share * angle) / 2) / Math.sin(angle / 2));
  chord.applyAxisAngle(axis, ((share - 1) * angle) / 2);
  partial.makeRotationAxis(axis, share * angle).setPosition(chord.addScaledVector(along, share));
  return from.clone().multiply(partial);
}

function trackAt(times, poses, time) {
  if (poses.length === 7) return poseMatrix(poses);
  let key = 0;
  while (key < times.length - 2 && times[key + 1] < time) key++;
  const share = clamp((time - times[key]) / (times[key + 1] - times[key] || 1), 0, 1);
  return screw(poseMatrix(poses, key), poseMatrix(poses, key + 1), share);
}
