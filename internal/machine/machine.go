// Package machine asks the operating system what this process may use.
package machine

import (
	"io/fs"
	"math"
	"os"
	"path"
	"slices"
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
	info, _ := fs.ReadFile(root, "proc/meminfo")
	available := 1024 * numberAfter(string(info), "MemAvailable:", math.Inf(1))
	eachGroup(root, "memory", func(read func(file string) string, isVersion1 bool) {
		limit, usage, cache := "memory.max", "memory.current", ""
		if isVersion1 {
			limit, usage, cache = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
		}
		// Cached files count as usage, but give way.
		stat := read("memory.stat")
		used := numberAfter(read(usage), "", 0) - numberAfter(stat, cache+"inactive_file", 0) - numberAfter(stat, cache+"active_file", 0)
		// Above memory.high a process is not killed, but throttled to a crawl.
		bound := min(numberAfter(read(limit), "", math.Inf(1)), numberAfter(read("memory.high"), "", math.Inf(1)))
		available = min(available, bound-max(used, 0))
	})
	return max(available, 0)
}

// eachGroup visits the process's cgroups for a controller, and all that enclose them. A file that is missing reads as empty.
func eachGroup(root fs.FS, controller string, visit func(read func(file string) string, isVersion1 bool)) {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		parts := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(parts) < 3 {
			continue
		}
		mount, isVersion1 := "sys/fs/cgroup", slices.Contains(strings.Split(parts[1], ","), controller)
		if isVersion1 {
			mount = path.Join(mount, controller)
		} else if parts[1] != "" {
			continue
		}
		for group, done := path.Join("/", parts[2]), false; !done; group, done = path.Dir(group), group == "/" {
			visit(func(file string) string {
				data, _ := fs.ReadFile(root, path.Join(mount, group, file))
				return string(data)
			}, isVersion1)
		}
	}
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
