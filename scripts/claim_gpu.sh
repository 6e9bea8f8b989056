# shellcheck shell=bash
# Sourced before a task on a workstation: waits for a card that no other task of this user holds,
# and names it in CUDA_VISIBLE_DEVICES. The lock ends with the task, however that ends.

claim_gpu() {
    local cards card locks=${XDG_RUNTIME_DIR:-/tmp}/isoflow-gpus-$UID
    command -v flock >/dev/null || return 0
    cards=${CUDA_VISIBLE_DEVICES-$(nvidia-smi --query-gpu=uuid --format=csv,noheader 2>/dev/null)} || return 0
    [[ $cards ]] || return 0
    mkdir -p "$locks"
    while true; do
        for card in ${cards//,/ }; do
            exec 9>>"$locks/${card//\//_}"
            if flock --nonblock 9; then
                export CUDA_VISIBLE_DEVICES=$card
                return 0
            fi
        done
        sleep 0.5
    done
}

claim_gpu
