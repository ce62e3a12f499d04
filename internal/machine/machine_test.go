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

func TestTheQuotaIsTheLeastOfTheEnclosingGroups(t *testing.T) {
	file := func(text string) *fstest.MapFile { return &fstest.MapFile{Data: []byte(text)} }
	for want, root := range map[float64]fstest.MapFS{
		math.Inf(1): {"proc/self/cgroup": file("0::/\n"), "sys/fs/cgroup/cpu.max": file("max 100000\n")},
		2.5: {
			"proc/self/cgroup":          file("0::/a/b\n"),
			"sys/fs/cgroup/a/b/cpu.max": file("800000 100000\n"),
			"sys/fs/cgroup/a/cpu.max":   file("250000 100000\n"),
		},
		6: {
			"proc/self/cgroup":                      file("5:cpuset:/\n4:cpu,cpuacct:/a\n"),
			"sys/fs/cgroup/cpu/a/cpu.cfs_quota_us":  file("300000\n"),
			"sys/fs/cgroup/cpu/a/cpu.cfs_period_us": file("50000\n"),
			"sys/fs/cgroup/cpu/cpu.cfs_quota_us":    file("-1\n"),
			"sys/fs/cgroup/cpu/cpu.cfs_period_us":   file("100000\n"),
		},
	} {
		if got := coreQuota(root); got != want {
			t.Errorf("got %g cores, want %g", got, want)
		}
	}
}

func TestTheDefaultThreadsHeedTheEnvironment(t *testing.T) {
	none := math.Inf(1)
	for _, c := range []struct {
		quota         float64
		openMP, slurm string
		want          int
	}{
		{quota: none, want: 16},
		{quota: 2.5, want: 3},
		{quota: 0.2, want: 1},
		{quota: none, openMP: "4", want: 4},
		{quota: none, openMP: " 4,2", slurm: "8", want: 4},
		{quota: none, openMP: "64", slurm: "8", want: 8},
		{quota: 6, openMP: "many", slurm: "0", want: 6},
	} {
		variables := map[string]string{"OMP_NUM_THREADS": c.openMP, "SLURM_CPUS_PER_TASK": c.slurm}
		if got := threadsWithin(16, c.quota, func(name string) string { return variables[name] }); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
