"""From a request to draws: binding parameters, sources of uniforms, threads and measured accuracy."""
