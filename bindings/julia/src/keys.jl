# Options and counters: `s["error.estimate"]` reads one, `s["move.max.y"] = 0.1` sets one.

# Filled from the library when the package loads.
const KEY_TYPES = Dict{String,String}()
const KEYWORDS = Dict{Symbol,String}()

"Every key, as named tuples of `name`, `type`, `access`, `default` and `meaning`."
function describe_keys()
    total = 0
    while AhsC.ahs_describe_key(total, AhsC.AHS_KEY_NAME) != C_NULL
        total += 1
    end
    return map(0:(total-1)) do index
        text = what -> unsafe_string(AhsC.ahs_describe_key(index, what))
        return (
            name = text(AhsC.AHS_KEY_NAME),
            type = text(AhsC.AHS_KEY_TYPE),
            access = text(AhsC.AHS_KEY_ACCESS),
            default = text(AhsC.AHS_KEY_DEFAULT),
            meaning = text(AhsC.AHS_KEY_MEANING),
        )
    end
end

# An unknown key is read as a real one, so that the library names the nearest it knows.
function key_type(key::AbstractString)
    without_suffix = first(rsplit(key, '.'; limit = 2))
    return get(KEY_TYPES, key, get(KEY_TYPES, without_suffix, "real"))
end

function Base.getindex(s::Solver, key::AbstractString)
    kind = key_type(key)
    kind == "int" && return get_int(s.handle, key)
    kind == "string" && return get_string(s, key)
    value = Ref(0.0)
    @held check(s, AhsC.ahs_get_real(s.handle, key, value))
    return value[]
end

function get_string(s::Solver, key::AbstractString, room::Int = 64)
    bytes = zeros(UInt8, room)
    status = @held AhsC.ahs_get_string(s.handle, key, bytes, room)
    status == AhsC.AHS_ERROR_LENGTH && return get_string(s, key, 2 * room)
    check(s, status)
    return String(bytes[1:(findfirst(iszero, bytes)-1)])
end

function Base.setindex!(s::Solver, value::Real, key::AbstractString)
    return @held check(s, AhsC.ahs_set_real(s.handle, key, value))
end

function Base.setindex!(s::Solver, value::Integer, key::AbstractString)
    return @held check(s, AhsC.ahs_set_int(s.handle, key, value))
end

function Base.setindex!(s::Solver, value::Union{AbstractString,Symbol}, key::AbstractString)
    return @held check(s, AhsC.ahs_set_string(s.handle, key, string(value)))
end

"""
    set!(s; tolerance = 1e-10, controller = :threshold, move_max = 0.2)

Sets options. A keyword is a key with `_` in place of `.`.
"""
function set!(s::Solver; options...)
    for (keyword, value) in options
        s[get(KEYWORDS, keyword, string(keyword))] = value
    end
    return s
end
