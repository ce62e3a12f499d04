package machine

import (
	"fmt"
	"hash/crc32"
	"io/fs"
	"math"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"ksdft/internal/comm"
)

// Threads is how many a rank takes unless the user says. It is collective.
//
// A scheduler or a launcher gives each rank a set of cores, which may be its own, the
// allocation's or the whole node's. Each core is shared among the ranks that may run on it.
func Threads(ranks comm.Comm, ranksOnHost int) int {
	cores := runtime.GOMAXPROCS(0)
	if ranks.Size() > 1 {
		status, _ := os.ReadFile("/proc/self/status") // without it, every core is allowed
		host, _ := os.Hostname()
		cores = min(cores, shareOfCores(ranks, host, allowedCores(string(status))))
	}
	return threadsWithin(cores, coreQuota(os.DirFS("/"))/float64(ranksOnHost), os.Getenv)
}

// threadsWithin takes the least of a rank's cores, its quota, and what the environment gives each process.
func threadsWithin(cores int, quota float64, variable func(name string) string) int {
	threads := int(min(float64(cores), math.Ceil(quota)))
	for _, name := range []string{"OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"} {
		outermost, _, _ := strings.Cut(variable(name), ",") // OpenMP takes a count for each level
		if count, err := strconv.Atoi(strings.TrimSpace(outermost)); err == nil && count > 0 {
			threads = min(threads, count)
		}
	}
	return max(threads, 1)
}

// coreQuota is the processor time, in cores, that the enclosing cgroups allow. It is +∞ without a limit.
func coreQuota(root fs.FS) float64 {
	quota := math.Inf(1)
	eachGroup(root, "cpu", func(read func(file string) string, isVersion1 bool) {
		limit := read("cpu.max")
		if isVersion1 {
			limit = read("cpu.cfs_quota_us") + " " + read("cpu.cfs_period_us")
		}
		var allowed, period float64
		if _, err := fmt.Sscan(limit, &allowed, &period); err == nil && allowed > 0 && period > 0 {
			quota = min(quota, allowed/period)
		}
	})
	return quota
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
