package machine

import (
	"hash/crc32"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"ksdft/internal/comm"
)

// Threads is this rank's fair share of the cores. It is collective.
//
// A scheduler or a launcher gives each rank a set of cores, which may be its own, the
// allocation's or the whole node's. Each core is shared among the ranks that may run on it.
func Threads(ranks comm.Comm) int {
	if ranks.Size() == 1 {
		return runtime.GOMAXPROCS(0)
	}
	status, _ := os.ReadFile("/proc/self/status") // without it, every core is allowed
	host, _ := os.Hostname()
	return min(runtime.GOMAXPROCS(0), shareOfCores(ranks, host, allowedCores(string(status))))
}

const maxCores = 4096

// allowedCores reads a line like "Cpus_allowed_list: 0-3,8".
func allowedCores(status string) (cores []int) {
	_, list, found := strings.Cut(status, "Cpus_allowed_list:")
	if !found {
		list = "0-" + strconv.Itoa(runtime.NumCPU()-1)
	}
	list, _, _ = strings.Cut(list, "\n")
	for item := range strings.SplitSeq(strings.TrimSpace(list), ",") {
		ends := strings.Split(item, "-")
		first, _ := strconv.Atoi(ends[0])
		last, _ := strconv.Atoi(ends[len(ends)-1])
		for core := first; core <= min(last, maxCores-1); core++ {
			cores = append(cores, core)
		}
	}
	return cores
}

func shareOfCores(ranks comm.Comm, host string, cores []int) int {
	hosts := make([]float64, ranks.Size())
	own := float64(crc32.ChecksumIEEE([]byte(host)))
	hosts[ranks.Rank()] = own
	ranks.Sum(hosts)
	hosts = slices.Compact(slices.Sorted(slices.Values(hosts)))

	users := make([]float64, len(hosts)*maxCores)
	here := users[slices.Index(hosts, own)*maxCores:]
	for _, core := range cores {
		here[core] = 1
	}
	ranks.Sum(users)
	share := 1e-9 // against round-off
	for _, core := range cores {
		share += 1 / here[core]
	}
	return max(int(share), 1)
}
