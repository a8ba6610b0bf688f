#!/bin/bash
# One fuelmap run on one node. Activate fuelmap's environment, then:
#   sbatch workflows/run.sbatch CONFIG [options of fuelmap run]
# A job that reaches its time limit loses only the chunks in hand: submit it again.
#SBATCH --job-name=fuelmap
#SBATCH --nodes=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=8G
#SBATCH --time=02:00:00

exec python -m fuelmap run "$@" --workers "$SLURM_CPUS_PER_TASK"
