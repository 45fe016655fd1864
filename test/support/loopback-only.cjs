// Preloaded into other people's servers, which would bind a fixed port on every interface. Each gets a free port on
// loopback instead, tells the parent which, and ends when the parent does.
const { Server } = require('node:net');

const { listen } = Server.prototype;

Server.prototype.listen = function (...args) {
  const asked = Number(args[0]?.port ?? args[0]);
  this.once('listening', () => process.send({ asked, bound: this.address().port }));
  return listen.call(this, 0, '127.0.0.1', ...args.filter((arg) => typeof arg === 'function'));
};

process.on('disconnect', () => process.exit());
