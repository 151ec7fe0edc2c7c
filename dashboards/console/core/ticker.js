// A worker that wakes its page once a second.

setInterval(() => postMessage(null), 1000);
