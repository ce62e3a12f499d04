// Package machine asks the operating system what this process may use.
package machine

import (
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"
)

// AvailableMemory is the bytes that this process can still take when so many ranks share the host, or +∞ if that is unknown.
func AvailableMemory(ranksOnHost int) float64 {
	root := os.DirFS("/")
	return min(min(physicalMemory(), linuxMemory(root))/float64(ranksOnHost), addressSpace(root))
}

// addressSpace is what `ulimit -v` and `ulimit -d` leave. They bind each process on its own.
func addressSpace(root fs.FS) float64 {
	limits, _ := fs.ReadFile(root, "proc/self/limits")
	status, _ := fs.ReadFile(root, "proc/self/status")
	left := func(limit, used string) float64 {
		return numberAfter(string(limits), limit, math.Inf(1)) - 1024*numberAfter(string(status), used, 0)
	}
	return max(min(left("Max address space", "VmSize:"), left("Max data size", "VmData:")), 0)
}

// linuxMemory is the least of what the kernel and each enclosing cgroup, version 1 or 2, has left.
func linuxMemory(root fs.FS) float64 {
	read := func(name string) string {
		data, _ := fs.ReadFile(root, name)
		return string(data)
	}
	available := 1024 * numberAfter(read("proc/meminfo"), "MemAvailable:", math.Inf(1))
	for line := range strings.Lines(read("proc/self/cgroup")) {
		parts := strings.SplitN(strings.TrimSpace(line), ":", 3)
		mount, limit, usage, cache := "sys/fs/cgroup", "memory.max", "memory.current", ""
		if len(parts) < 3 {
			continue
		}
		if strings.Contains(parts[1], "memory") {
			mount, limit, usage, cache = mount+"/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
		} else if parts[1] != "" {
			continue
		}
		for group := path.Join("/", parts[2]); ; group = path.Dir(group) {
			number := func(file, label string, missing float64) float64 {
				return numberAfter(read(path.Join(mount, group, file)), label, missing)
			}
			// Cached files count as usage, but give way.
			used := number(usage, "", 0) - number("memory.stat", cache+"inactive_file", 0) - number("memory.stat", cache+"active_file", 0)
			// Above memory.high a process is not killed, but throttled to a crawl.
			bound := min(number(limit, "", math.Inf(1)), number("memory.high", "", math.Inf(1)))
			available = min(available, bound-max(used, 0))
			if group == "/" {
				break
			}
		}
	}
	return max(available, 0)
}

// numberAfter reads the number after a label that starts a line.
func numberAfter(text, label string, missing float64) float64 {
	for line := range strings.Lines(text) {
		if rest, ok := strings.CutPrefix(line, label); ok {
			if value, err := strconv.ParseFloat(append(strings.Fields(rest), "")[0], 64); err == nil {
				return value
			}
		}
	}
	return missing
}
