# Generated from src/ffi by build.rs. Do not edit.
#
# The C interface of ahs.h, whose conventions hold here: axes count from 0 and lengths count
# doubles. The package AHS is the idiomatic layer.
module AhsC

# Read at the first call, so a host may assign a path until then.
libahs::String = "libahs.so.1"

function __init__()
    global libahs = get(ENV, "AHS_LIBRARY", libahs)
    return nothing
end



end
