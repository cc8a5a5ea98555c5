# The C handle: its lifetime, and failures as exceptions.

"A failed call. `status` is one of `AHS.AhsC.AHS_ERROR_*`."
struct AhsError <: Exception
    status::Int32
    message::String
end

function Base.showerror(io::IO, failure::AhsError)
    meaning = unsafe_string(AhsC.ahs_status_text(failure.status))
    return print(io, "AhsError (", meaning, "): ", failure.message)
end

mutable struct Handle
    address::Ptr{Cvoid}
    # Keeps alive what C knows only by address.
    callbacks::Dict{String,Any}
    # What a callback threw during the running call, or `nothing`.
    thrown::Any
    # Whether `take_steps` is running, and so holds off Ctrl-C for the monitor to let it in.
    is_stepping::Bool
end

Handle() = finalizer(release, Handle(AhsC.ahs_create(), Dict{String,Any}(), nothing, false))

"Holds off Ctrl-C until `expression` is done: its exception must not unwind through the library."
macro held(expression)
    return :(disable_sigint(() -> $(esc(expression))))
end

function release(handle::Handle)
    AhsC.ahs_destroy(handle.address)
    handle.address = C_NULL
    return nothing
end

# `ccall` keeps the handle alive for as long as it uses the address.
function Base.unsafe_convert(::Type{Ptr{Cvoid}}, handle::Handle)
    handle.address == C_NULL && throw(ArgumentError("the solver is closed"))
    return handle.address
end

"Throws what a callback threw during the call that gave `status`, or else that call's failure."
function check(handle::Handle, status::Int32)
    thrown = handle.thrown
    # A busy handle is still inside the outer call, to which the exception belongs.
    if thrown !== nothing && status != AhsC.AHS_ERROR_BUSY
        handle.thrown = nothing
        throw(thrown)
    end
    status == AhsC.AHS_OK && return nothing
    message = GC.@preserve handle unsafe_string(AhsC.ahs_last_error(handle))
    throw(AhsError(status, message))
end

function get_int(handle::Handle, key::AbstractString)
    value = Ref{Int64}(0)
    @held check(handle, AhsC.ahs_get_int(handle, key, value))
    return Int(value[])
end
