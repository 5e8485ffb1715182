export function watchConnection(panel, model) { return { disconnect() {} }; }
