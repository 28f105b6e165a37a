// The other end of the packed_ functions of report/rendering.py.

function unpacked(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = letters.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

async function unpackedArray(text, Type) {
  const shuffled = new Uint8Array(await unpacked(text).arrayBuffer());
  const bytes = new Uint8Array(shuffled.length);
  const size = Type.BYTES_PER_ELEMENT;
  let from = 0;
  for (let byte = 0; byte < size; byte++) {
    for (let to = byte; to < bytes.length; to += size) bytes[to] = shuffled[from++];
  }
  return new Type(bytes.buffer);
}

async function unpackedArrays(packed, Type, names = Object.keys(packed)) {
  const arrays = await Promise.all(names.map((name) => unpackedArray(packed[name], Type)));
  return recordOf(names, arrays);
}

const recordOf = (columns, values) =>
  Object.fromEntries(columns.map((name, index) => [name, values[index]]));

async function unpackedRecords(text) {
  const { columns, rows } = await unpacked(text).json();
  return rows.map((values) => recordOf(columns, values));
}
