// Package slurm has a cluster run a lab's parts, each on a machine of its own.
//
// One srun starts, watches and ends them all. A part ends when its connection to the lab
// does, and the job with its last part, so a lab that is killed needs no scancel.
package slurm
