//go:build mpi

package comm

/*
#include <mpi.h>
#include <stdlib.h>

// start returns whether the library lets a program have threads.
static int start(int *rank, int *size, int *on_host) {
	int provided;
	MPI_Comm host;
	MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
	MPI_Comm_rank(MPI_COMM_WORLD, rank);
	MPI_Comm_size(MPI_COMM_WORLD, size);
	MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
	MPI_Comm_size(host, on_host);
	MPI_Comm_free(&host);
	return provided >= MPI_THREAD_FUNNELED;
}

static void abort_all(int status) { MPI_Abort(MPI_COMM_WORLD, status); }

static void sum(double *values, int count) {
	MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

typedef struct { void *data; int bytes, peer, outgoing; } message;

static void exchange(message *m, int count) {
	MPI_Request *requests = malloc(count * sizeof *requests);
	for (int i = 0; i < count; i++) {
		if (m[i].outgoing)
			MPI_Isend(m[i].data, m[i].bytes, MPI_BYTE, m[i].peer, 0, MPI_COMM_WORLD, requests + i);
		else
			MPI_Irecv(m[i].data, m[i].bytes, MPI_BYTE, m[i].peer, 0, MPI_COMM_WORLD, requests + i);
	}
	MPI_Waitall(count, requests, MPI_STATUSES_IGNORE);
	free(requests);
}
*/
import "C"

import (
	"errors"
	"os"
	"runtime"
	"slices"
	"unsafe"
)

// UsesMPI tells the two builds apart.
const UsesMPI = true

// Pieces keep counts inside a C int, and MPI's own buffers small.
const (
	sumPiece     = 1 << 20
	messagePiece = 1 << 30
)

// MPI_THREAD_FUNNELED allows calls from the initial thread only.
func init() { runtime.LockOSThread() }

// World is every rank of this program. MPI's default error handler ends all
// ranks when a call fails, so the calls return no errors.
type World struct{ rank, size, onHost int }

// Start joins the other ranks. It must be called from the main goroutine.
func Start() (World, error) {
	skipFabricSearch()
	var rank, size, onHost C.int
	threaded := C.start(&rank, &size, &onHost) != 0
	world := World{rank: int(rank), size: int(size), onHost: int(onHost)}
	if !threaded {
		return world, errors.New("this MPI library does not support MPI_THREAD_FUNNELED, which ksdft needs")
	}
	return world, nil
}

// skipFabricSearch spares Open MPI 0.2 s of probing for network cards when all ranks
// share one machine. A choice made with mpirun --mca or in the environment stands.
func skipFabricSearch() {
	size := os.Getenv("OMPI_COMM_WORLD_SIZE")
	if size != "" && size == os.Getenv("OMPI_COMM_WORLD_LOCAL_SIZE") && os.Getenv("OMPI_MCA_pml") == "" {
		_ = os.Setenv("OMPI_MCA_pml", "ob1") // only a matter of speed
	}
}

// Rank numbers this process from 0.
func (w World) Rank() int { return w.rank }

// Size counts the ranks.
func (w World) Size() int { return w.size }

// RanksOnHost counts the ranks that share this machine.
func (w World) RanksOnHost() int { return w.onHost }

// Stop leaves the group.
func (World) Stop() { C.MPI_Finalize() }

// Abort ends every rank, since the others would wait for this one for ever.
func (World) Abort(status int) { C.abort_all(C.int(status)) }

// Sum is MPI_Allreduce in place.
func (World) Sum(values []float64) {
	for piece := range slices.Chunk(values, sumPiece) {
		C.sum((*C.double)(&piece[0]), C.int(len(piece)))
	}
}

// Exchange posts every receive and send, then waits for all.
func (World) Exchange(transfers []Transfer) {
	var pins runtime.Pinner
	defer pins.Unpin()
	var messages []C.message
	post := func(data []byte, peer int, outgoing C.int) {
		for piece := range slices.Chunk(data, messagePiece) {
			pins.Pin(&piece[0])
			messages = append(messages, C.message{
				data: unsafe.Pointer(&piece[0]), bytes: C.int(len(piece)), peer: C.int(peer), outgoing: outgoing,
			})
		}
	}
	for _, t := range transfers {
		post(t.Receive, t.Peer, 0)
		post(t.Send, t.Peer, 1)
	}
	if len(messages) > 0 {
		C.exchange(&messages[0], C.int(len(messages)))
	}
}
