#!/bin/sh
# start.sh SCRATCH_FOLDER DATA_FOLDER 'PORT [ADDRESS]'
# Starts Mosquitto with accounts made from the environment. No password goes on a command line.
set -eu
here=$(dirname "$0") scratch=$1 data=$2 listener=$3
umask 077

add_account() {
  printf '%s\n%s\n' "$2" "$2" | mosquitto_passwd "$scratch/passwords" "$1" >/dev/null
}

health_password=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
: >"$scratch/passwords"
add_account heatbound "${MQTT_HEATBOUND_PASSWORD:?}"
add_account meters "${MQTT_METERS_PASSWORD:?}"
add_account health "$health_password"
# mosquitto_sub takes its options from this file, if XDG_CONFIG_HOME names the folder.
printf '%s\n' "-u health" "-P $health_password" >"$scratch/mosquitto_sub"

# A copy, since Mosquitto wants to own the file.
cat "$here/acl" >"$scratch/acl"
cat "$here/../mosquitto.conf" - >"$scratch/mosquitto.conf" <<SETTINGS
user $(id -un)
persistence_location $data/
listener $listener
allow_anonymous false
password_file $scratch/passwords
acl_file $scratch/acl
# Not the information, which has a line for each save.
log_type error
log_type warning
log_type notice
SETTINGS
exec mosquitto -c "$scratch/mosquitto.conf"
