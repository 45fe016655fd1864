// Preloaded into a measured process: as that exits, it writes what it has used to file descriptor 3.
const { existsSync, readFileSync, writeSync } = require('node:fs');

process.on('exit', () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  // On Linux, maxRSS starts at the size of the parent.
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  const peakKiB = Number(/^VmHWM:\s*(\d+)/m.exec(status)?.[1] ?? maxRSS);
  writeSync(
    3,
    JSON.stringify({
      cpuSeconds: (userCPUTime + systemCPUTime) / 1e6,
      uptimeSeconds: process.uptime(),
      peakRssBytes: peakKiB * 1024,
    }),
  );
});
