// What the parts of a network are called: by the name in the file, with the index beside it.

/** @typedef {{ bus: number, name?: string | null }} Bus */
/** @typedef {{ kind: string, index: number, name?: string | null }} Branch */

/**
 * Some files name each part by its index, which says nothing more.
 * @param {number} index
 * @param {string | null} [name]
 */
export const ownName = (index, name) => (name && name !== String(index) ? name : null);

/** @param {Branch} branch */
export const branchName = ({ kind, index, name }) =>
  ownName(index, name) ? `${name} (${kind} ${index})` : `${kind} ${index}`;

/** @param {Bus} bus */
export const busName = ({ bus, name }) => branchName({ kind: "bus", index: bus, name });
