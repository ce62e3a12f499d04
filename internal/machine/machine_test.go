package machine

import (
	"math"
	"testing"
	"testing/fstest"

	"ksdft/internal/comm/commtest"
	"ksdft/internal/parallel"
)

func TestLinuxMemory(t *testing.T) {
	const meminfo = "MemTotal: 9000 kB\nMemAvailable:  8000 kB\n"
	for want, files := range map[float64][][2]string{
		math.Inf(1): nil,
		8192000:     {{"proc/meminfo", meminfo}, {"proc/self/cgroup", "0::/\n"}, {"sys/fs/cgroup/memory.max", "max\n"}},
		750: {
			{"proc/meminfo", meminfo}, {"proc/self/cgroup", "0::/job/step\n"}, {"sys/fs/cgroup/job/step/memory.max", "max\n"},
			{"sys/fs/cgroup/job/memory.max", "1000\n"}, {"sys/fs/cgroup/job/memory.current", "400\n"}, {"sys/fs/cgroup/job/memory.stat", "inactive_file 100\nactive_file 50\n"},
		},
		600: {
			{"proc/meminfo", meminfo}, {"proc/self/cgroup", "0::/\n"},
			{"sys/fs/cgroup/memory.max", "1000\n"}, {"sys/fs/cgroup/memory.high", "600\n"},
		},
		1500: {
			{"proc/meminfo", meminfo}, {"proc/self/cgroup", "5:cpu:/a\n4:memory:/docker/abc\n"},
			{"sys/fs/cgroup/memory/memory.limit_in_bytes", "2000\n"}, {"sys/fs/cgroup/memory/memory.usage_in_bytes", "500\n"},
		},
	} {
		root := fstest.MapFS{}
		for _, file := range files {
			root[file[0]] = &fstest.MapFile{Data: []byte(file[1])}
		}
		if got := linuxMemory(root); got != want {
			t.Errorf("got %g, want %g", got, want)
		}
	}
}

func TestAddressSpaceLimit(t *testing.T) {
	root := fstest.MapFS{
		"proc/self/limits": {Data: []byte("Max data size  unlimited  unlimited  bytes\nMax address space  5000  unlimited  bytes\n")},
		"proc/self/status": {Data: []byte("VmSize:\t 2 kB\nVmData:\t 1 kB\n")},
	}
	if got := addressSpace(root); got != 5000-2048 {
		t.Errorf("got %g", got)
	}
}

// Two ranks share an allocation of 8 cores, a third is bound to 2 of its own, and a fourth has a host to itself.
func TestRanksShareTheirAllocation(t *testing.T) {
	commtest.Run(4, func(c parallel.Team) {
		list := []string{"0-3,8-11", "0-3,8-11", "4-5", "0-5"}[c.Rank()]
		got := shareOfCores(c, []string{"a", "b"}[c.Rank()/3], allowedCores("Cpus_allowed_list:\t"+list+"\nMems: 0"))
		if want := []int{4, 4, 2, 6}[c.Rank()]; got != want {
			t.Errorf("rank %d gets %d threads, want %d", c.Rank(), got, want)
		}
	})
}
