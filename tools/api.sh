#!/bin/sh
# Records the API of packages in api/, or checks them against that record.
# Usage, from the module's root: tools/api.sh record|check PACKAGE...
set -eu

action=$1
shift
# Export data names source files; this keeps local paths out of the record.
GOFLAGS="$(go env GOFLAGS) -trimpath"
export GOFLAGS

status=0
for package; do
	record=api/$package.api
	case $action in
	record)
		mkdir -p api
		bin/apidiff -w "$record" "./$package"
		;;
	check)
		if [ ! -f "$record" ]; then
			echo "$record is missing: run 'make api'" >&2
			exit 1
		fi
		# apidiff exits with 0 whatever it finds.
		changes=$(bin/apidiff -incompatible "$record" "./$package")
		if [ -n "$changes" ]; then
			printf 'incompatible changes in %s:\n%s\n' "$package" "$changes" >&2
			status=1
		fi
		;;
	*)
		echo "usage: $0 record|check PACKAGE..." >&2
		exit 2
		;;
	esac
done
exit $status
