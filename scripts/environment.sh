# Sourced by the other scripts: installs what is missing, and gives QGIS a private profile.
# It prints to standard error only.

root=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)
venv=$root/.venv
python=$venv/bin/python
system_python=/usr/bin/python3 # the one that QGIS is built for

fail() {
    echo "waterwright: $*" >&2
    exit 1
}

install_system_packages() {
    local package missing=() as_root=()
    [[ -z ${WATERWRIGHT_IN_CONDA:-} ]] || return 0
    if ! command -v dpkg-query >/dev/null; then
        "$system_python" -c 'import qgis.core, scipy, matplotlib, venv' 2>/dev/null ||
            fail "install QGIS with its Python bindings, scipy and matplotlib, then run this again."
        return
    fi
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed" ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID)); then
        command -v sudo >/dev/null || fail "as root, run: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    echo "Installing with apt: ${missing[*]}" >&2
    "${as_root[@]}" apt-get -o DPkg::Lock::Timeout=600 update -qq >&2 || true
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=600 \
        install -y -qq --no-install-recommends "${missing[@]}" >&2 </dev/null ||
        fail "apt could not install ${missing[*]}; see its messages above."
}

# Where WNTR has no wheel for this Python or processor, it is compiled.
pip_install() {
    local pip=("$python" -m pip install --quiet --disable-pip-version-check -c "$venv/constraints.txt")
    "${pip[@]}" --only-binary wntr "$@" 2>/dev/null && return
    install_system_packages g++ python3-dev
    "${pip[@]}" "$@"
}

# install_python_packages STAMP_NAME PIP_ARGUMENT...
install_python_packages() {
    local stamp=$venv/$1.stamp wanted
    shift
    wanted=$(cat "$root"/scripts/requirements*.txt "$root/pyproject.toml" | cksum; echo "$venv" "${@#"$root"}"; "$system_python" -V)
    [[ -f $stamp && $(<"$stamp") == "$wanted" ]] && return
    mkdir -p "$venv" || fail "can't create $venv; clone the project into a folder that you can write to."
    (
        flock 9
        [[ -f $stamp && $(<"$stamp") == "$wanted" ]] && exit
        echo "Installing Python packages into $venv" >&2
        "$system_python" -m venv --system-site-packages "$venv" &&
            # A newer numpy would break QGIS, so pip is held to the versions that are there.
            "$system_python" -s -c 'import matplotlib, numpy, scipy
for package in numpy, scipy, matplotlib:
    print(f"{package.__name__}=={package.__version__}")' >"$venv/constraints.txt" &&
            pip_install "$@" &&
            echo "$wanted" >"$stamp"
    ) 9>"$venv/install.lock" >&2 </dev/null || fail "pip could not install the packages; see its messages above."
}

# QGIS from conda-forge in place of the system's. owa-epanet's wheels end at Python 3.13.
enter_conda() {
    local packages=(qgis=3.44 python=3.12 scipy matplotlib-base pip) folder manager action=create hook
    folder=$(readlink -m "${WATERWRIGHT_CONDA:-$root/.conda}")
    if [[ $(cat "$folder/waterwright.stamp" 2>/dev/null) != "${packages[*]}" ]]; then
        manager=$(command -v micromamba || command -v mamba || command -v conda) ||
            fail "--conda needs micromamba, mamba or conda on PATH. Install one (Miniforge has the last two)."
        if [[ -d $folder/conda-meta ]]; then
            action=install
        elif [[ -e $folder ]]; then
            rmdir "$folder" 2>/dev/null || fail "$folder holds other files. Set WATERWRIGHT_CONDA to a new folder."
        fi
        echo "Installing QGIS from conda-forge into $folder" >&2
        "$manager" "$action" --yes --quiet --prefix "$folder" --override-channels --channel conda-forge \
            "${packages[@]}" >&2 </dev/null || fail "$manager could not install QGIS; see its messages above."
        echo "${packages[*]}" >"$folder/waterwright.stamp"
    fi
    system_python=$folder/bin/python3 venv=$folder/waterwright-venv
    python=$venv/bin/python
    export WATERWRIGHT_CONDA=$folder CONDA_PREFIX=$folder PYTHONPATH=
    set +eu # The packages' own scripts, which say where their data is, read unset variables.
    for hook in "$folder"/etc/conda/activate.d/*.sh; do
        source "$hook" >/dev/null
    done
    set -eu
    qgis_modules=$folder/share/qgis/python
}

prepare_to_run() {
    local wntr=1.5.0 qgis_modules=
    [[ -z ${WATERWRIGHT_IN_CONDA:-} ]] || enter_conda
    install_system_packages qgis python3-qgis qgis-providers python3-scipy python3-matplotlib python3-venv \
        fonts-dejavu-core
    "$system_python" -s -c 'import numpy; raise SystemExit(numpy.__version__.startswith("1."))' || wntr=1.3.2
    install_python_packages run -r "$root/scripts/requirements.txt" "wntr==$wntr" six # WNTR omits it

    scratch=$(mktemp -d -t waterwright.XXXXXX)
    trap 'rm -rf "$scratch"' EXIT
    plugins=$scratch/profiles/default/python/plugins
    mkdir -p "$plugins" "$scratch/profiles/default/QGIS"
    mkdir -m 700 "$scratch/runtime"
    ln -s "$root" "$plugins/waterwright"
    printf '[PythonPlugins]\nwaterwright=true\n' >"$scratch/profiles/default/QGIS/QGIS3.ini"
    PYTHONPATH=$plugins:$(echo "$venv"/lib/python3*/site-packages)${qgis_modules:+:$qgis_modules}
    export PYTHONPATH PYTHONNOUSERSITE=1 QGIS_CUSTOM_CONFIG_PATH=$scratch XDG_RUNTIME_DIR=$scratch/runtime
    export QT_QPA_PLATFORM=offscreen
    # QGIS finds its Python by PATH, where another one (pyenv, conda) may come first.
    export PATH=${system_python%/*}:$PATH QGIS_PROCESS=qgis_process
    # Debian's qgis_process wrapper passes an option that its own binary does not know.
    [[ ! -x ${system_python%/*}/qgis_process.bin ]] || QGIS_PROCESS=qgis_process.bin
}

prepare_to_develop() {
    prepare_to_run
    install_system_packages locales
    install_python_packages develop -r "$root/scripts/requirements-dev.txt"
}
